"""Bounds, baseline policies and evaluation for the environments in `rental_env`."""

from baselines.bounds import bound, expected_lp
from baselines.common import NotApplicable
from baselines.evaluation import Decision, advise, compare, evaluate
from baselines.experiments.suite import past_replays, suite
from baselines.policies import Policy, make
from rental_env.engine import View

__all__ = [
    "Decision",
    "NotApplicable",
    "Policy",
    "View",
    "advise",
    "bound",
    "compare",
    "evaluate",
    "expected_lp",
    "make",
    "past_replays",
    "suite",
]
