"""Policies that are not in the paper: two floors, bid prices, `lookahead` and the optimum."""

from baselines.policies.ours.bid_price import BidPrice
from baselines.policies.ours.cost_net import SHAPE, CostNet, NetCard
from baselines.policies.ours.fixed import (
    Keep,
    Static,
    adjusted_rule,
    levels_from,
    revenues_of_rules,
    searched_from,
    todays_rule,
)
from baselines.policies.ours.lookahead import Lookahead, PriceTable, todays_prices
from baselines.policies.ours.naive import OfferAll, Random
from baselines.policies.ours.optimal import Optimal
from baselines.policies.ours.uncertain import Adaptive, Informed

__all__ = [
    "SHAPE",
    "Adaptive",
    "BidPrice",
    "CostNet",
    "Informed",
    "Keep",
    "Lookahead",
    "NetCard",
    "OfferAll",
    "Optimal",
    "PriceTable",
    "Random",
    "Static",
    "adjusted_rule",
    "levels_from",
    "revenues_of_rules",
    "searched_from",
    "todays_prices",
    "todays_rule",
]
