"""A fit that starts from one morning's books, and forecasts what is still to come."""

from rental_env.fitting.ahead.outlook import Outlook

__all__ = ["Outlook"]
