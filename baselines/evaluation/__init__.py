"""Ranking: from names and objects to policies, their episodes, and tables and plots of those."""

from baselines.evaluation.comparison import Comparison
from baselines.evaluation.data_frame import compare
from baselines.evaluation.entrants import Entrant, OwnCode, SavedModel, entrant, name_of
from baselines.evaluation.lineup import Lineup, by_name
from baselines.evaluation.named_instances import forecast_for, generator_from
from baselines.evaluation.one_policy import check_shape, details_of, evaluate, marked
from baselines.evaluation.own_code import forgetting_imports, refuse_within_import
from baselines.evaluation.own_files import blame, is_own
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
    "by_name",
    "check_shape",
    "compare",
    "comparison_page",
    "describe_gap",
    "details_of",
    "draw_boxes",
    "entrant",
    "evaluate",
    "forecast_for",
    "forgetting_imports",
    "generator_from",
    "interval_plot",
    "is_own",
    "learning_curve",
    "marked",
    "name_of",
    "number",
    "pictures",
    "print_blocks",
    "print_table",
    "profile_plot",
    "ranking",
    "refuse_within_import",
    "resource_rows",
    "title",
    "type_rows",
    "write_csv",
    "write_page",
]
