"""What an owner should do, and what that is worth.

`Advice` takes an instance as true. `advise` starts from a log, and allows for its fit's error.
"""

from baselines.evaluation.advice.decision import Decision, advise
from baselines.evaluation.advice.extra_units import likeliest, planner, worth_of_units
from baselines.evaluation.advice.plan import BEHIND, CLOSE, RAISE, plan_for
from baselines.evaluation.advice.rule import RuleInWords
from baselines.evaluation.advice.sentences import Advice, cautious_way, todays_way

__all__ = [
    "BEHIND",
    "CLOSE",
    "RAISE",
    "Advice",
    "Decision",
    "RuleInWords",
    "advise",
    "cautious_way",
    "likeliest",
    "plan_for",
    "planner",
    "todays_way",
    "worth_of_units",
]
