"""The path under which release 0.3.0 had `baselines.example_learners`."""

from baselines import example_learners

__path__ = example_learners.__path__  # so that `baselines.learners.ppo` is found there
