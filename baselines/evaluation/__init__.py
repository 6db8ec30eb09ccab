"""Ranking: from names and objects to policies, their episodes, and tables and plots of those."""

from baselines.evaluation.comparison import Comparison, compare, details_of, forecast_for
from baselines.evaluation.entrants import Entrant, OwnCode, SavedModel, entrant
from baselines.evaluation.lineup import Lineup
from baselines.evaluation.named_instances import generator_from, instance_from, locate
from baselines.evaluation.one_policy import evaluate, fitted
from baselines.evaluation.own_code import blame, forgetting_imports, is_own
from baselines.evaluation.plots import box_plot, draw_boxes, learning_curve
from baselines.evaluation.reports import (
    describe_gap,
    number,
    print_comparison,
    print_table,
    write_csv,
)

__all__ = [
    "Comparison",
    "Entrant",
    "Lineup",
    "OwnCode",
    "SavedModel",
    "blame",
    "box_plot",
    "compare",
    "describe_gap",
    "details_of",
    "draw_boxes",
    "entrant",
    "evaluate",
    "fitted",
    "forecast_for",
    "forgetting_imports",
    "generator_from",
    "instance_from",
    "is_own",
    "learning_curve",
    "locate",
    "number",
    "print_comparison",
    "print_table",
    "write_csv",
]
