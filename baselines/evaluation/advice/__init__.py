"""What an owner should do, and what that is worth."""

from baselines.evaluation.advice.extra_units import likeliest, planner, worth_of_units
from baselines.evaluation.advice.sentences import Advice, cautious_way, todays_way

__all__ = ["Advice", "cautious_way", "likeliest", "planner", "todays_way", "worth_of_units"]
