"""Bounds, baseline policies and evaluation for the environments in `rental_env`."""

from baselines.bounds.hierarchy import bound
from baselines.bounds.lp import expected_lp
from baselines.errors import NotApplicable
from baselines.evaluation.episodes import evaluate
from baselines.policies import make

__all__ = ["NotApplicable", "bound", "evaluate", "expected_lp", "make"]
