"""One score for a policy, over a fixed set of tasks. docs/reference/suite.md has the method."""

from baselines.experiments.suite.budget import STEPS
from baselines.experiments.suite.choosing import suite_of
from baselines.experiments.suite.contest import Contest
from baselines.experiments.suite.data_frame import suite
from baselines.experiments.suite.real import past_replays
from baselines.experiments.suite.report import page, save_figures, save_latex
from baselines.experiments.suite.tables import in_a_terminal
from baselines.experiments.suite.versions import Suite

__all__ = [
    "STEPS",
    "Contest",
    "Suite",
    "in_a_terminal",
    "page",
    "past_replays",
    "save_figures",
    "save_latex",
    "suite",
    "suite_of",
]
