"""What all of `baselines` shares: refusals, means and errors, repeatable runs."""

from baselines.common.errors import (
    DEBUG_VARIABLE,
    NotApplicable,
    defined_at,
    require_empty_start,
    require_memory,
    side_figure,
    warn,
)
from baselines.common.model_zip import CARD, UNCHECKED, ModelFile, write_model
from baselines.common.planner_uses import planner_uses
from baselines.common.progress import Update, listening, part, reporter, tracked
from baselines.common.repeatable import episode_seeds, one_thread, seeded_globals
from baselines.common.runner import (
    Failure,
    Work,
    Workers,
    run_on_cluster,
    run_on_processes,
    scratch_folder,
)
from baselines.common.sharing import shared
from baselines.common.statistics import (
    Estimate,
    clear_best,
    far_above,
    first_best,
    share,
    warn_above_bound,
)
from baselines.common.threads import cores, in_threads, may_use_cores, no_more_threads

__all__ = [
    "CARD",
    "DEBUG_VARIABLE",
    "UNCHECKED",
    "Estimate",
    "Failure",
    "ModelFile",
    "NotApplicable",
    "Update",
    "Work",
    "Workers",
    "clear_best",
    "cores",
    "defined_at",
    "episode_seeds",
    "far_above",
    "first_best",
    "in_threads",
    "listening",
    "may_use_cores",
    "no_more_threads",
    "one_thread",
    "part",
    "planner_uses",
    "reporter",
    "require_empty_start",
    "require_memory",
    "run_on_cluster",
    "run_on_processes",
    "scratch_folder",
    "seeded_globals",
    "share",
    "shared",
    "side_figure",
    "tracked",
    "warn",
    "warn_above_bound",
    "write_model",
]
