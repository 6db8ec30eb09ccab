"""The policy `lookahead`. docs/background/planners.md explains the method."""

from baselines.policies.ours.lookahead.policy import Lookahead
from baselines.policies.ours.lookahead.price_table import PriceTable
from baselines.policies.ours.lookahead.todays_prices import todays_prices

__all__ = ["Lookahead", "PriceTable", "todays_prices"]
