"""One score for a policy, over a fixed set of tasks. docs/suite.md has the method."""

from baselines.experiments.suite.running import run_suite, suite

__all__ = ["run_suite", "suite"]
