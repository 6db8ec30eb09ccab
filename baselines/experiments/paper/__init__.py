"""The numerical experiments of Feng, Niazadeh and Saberi."""

from baselines.experiments.paper import report, runs

__all__ = ["report", "runs"]
