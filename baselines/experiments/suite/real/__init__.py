"""The suite `real`, of two hotels' bookings. docs/reference/real-suite.md has its rules."""

from baselines.experiments.suite.real.version import RealSuite, past_replays

__all__ = ["RealSuite", "past_replays"]
