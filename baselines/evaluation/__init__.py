"""Ranking: from names and objects to policies, their episodes, and tables and plots of those."""

from baselines.evaluation.comparing import compare
from baselines.evaluation.comparison import Comparison, details_of
from baselines.evaluation.entrants import Entrant, OwnCode, SavedModel, entrant, name_of
from baselines.evaluation.extra_units import units_to_check
from baselines.evaluation.lineup import Lineup
from baselines.evaluation.named_instances import forecast_for, generator_from
from baselines.evaluation.one_policy import evaluate, fitted
from baselines.evaluation.own_code import blame, forgetting_imports, is_own
from baselines.evaluation.reporting import (
    Grid,
    Picture,
    Section,
    best_operations,
    box_plot,
    comparison_page,
    describe_gap,
    draw_boxes,
    interval_plot,
    learning_curve,
    number,
    pictures,
    print_blocks,
    print_table,
    profile_plot,
    ranking,
    resource_rows,
    title,
    type_rows,
    write_csv,
    write_page,
)

__all__ = [
    "Comparison",
    "Entrant",
    "Grid",
    "Lineup",
    "OwnCode",
    "Picture",
    "SavedModel",
    "Section",
    "best_operations",
    "blame",
    "box_plot",
    "compare",
    "comparison_page",
    "describe_gap",
    "details_of",
    "draw_boxes",
    "entrant",
    "evaluate",
    "fitted",
    "forecast_for",
    "forgetting_imports",
    "generator_from",
    "interval_plot",
    "is_own",
    "learning_curve",
    "name_of",
    "number",
    "pictures",
    "print_blocks",
    "print_table",
    "profile_plot",
    "ranking",
    "resource_rows",
    "title",
    "type_rows",
    "units_to_check",
    "write_csv",
    "write_page",
]
