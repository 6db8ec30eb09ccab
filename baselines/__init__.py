"""Bounds, baseline policies and evaluation for the environments in `rental_env`."""

from baselines.bounds.hierarchy import bound
from baselines.bounds.lp import expected_lp
from baselines.errors import NotApplicable
from baselines.evaluation.comparison import compare
from baselines.evaluation.evaluate import evaluate
from baselines.policies import make
from baselines.policies.base import Policy
from rental_env.observations import View

__all__ = ["NotApplicable", "Policy", "View", "bound", "compare", "evaluate", "expected_lp", "make"]
