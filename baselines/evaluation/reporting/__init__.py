"""Results as tables, pictures and a web page. Users' text stays text in all of them."""

from baselines.evaluation.reporting.comparison import (
    advice,
    best_operations,
    comparison_page,
    ranking,
    title,
)
from baselines.evaluation.reporting.decision import decision_page, decision_text
from baselines.evaluation.reporting.latex import as_latex
from baselines.evaluation.reporting.operations import (
    offer_pictures,
    resource_rows,
    stock_picture,
    type_rows,
)
from baselines.evaluation.reporting.page import Picture, Section, print_blocks, write_page
from baselines.evaluation.reporting.plan import plan_rows
from baselines.evaluation.reporting.plots import (
    Band,
    box_plot,
    budget_plot,
    curves_plot,
    draw_boxes,
    interval_plot,
    learning_curve,
    new_figure,
    profile_plot,
)
from baselines.evaluation.reporting.tables import (
    Grid,
    describe_gap,
    number,
    print_table,
    write_csv,
)

__all__ = [
    "Band",
    "Grid",
    "Picture",
    "Section",
    "advice",
    "as_latex",
    "best_operations",
    "box_plot",
    "budget_plot",
    "comparison_page",
    "curves_plot",
    "decision_page",
    "decision_text",
    "describe_gap",
    "draw_boxes",
    "interval_plot",
    "learning_curve",
    "new_figure",
    "number",
    "offer_pictures",
    "plan_rows",
    "print_blocks",
    "print_table",
    "profile_plot",
    "ranking",
    "resource_rows",
    "stock_picture",
    "title",
    "type_rows",
    "write_csv",
    "write_page",
]
