"""What all of `baselines` shares: refusals, means and errors, repeatable runs."""

from baselines.common.errors import NotApplicable, defined_at, require_memory
from baselines.common.model_zip import CARD, ModelFile
from baselines.common.progress import Update, listening, part, reporter, tracked
from baselines.common.repeatable import episode_seeds, one_thread, seeded_globals
from baselines.common.sharing import shared
from baselines.common.statistics import Estimate, first_best, share
from baselines.common.threads import cores, in_threads, no_more_threads

__all__ = [
    "CARD",
    "Estimate",
    "ModelFile",
    "NotApplicable",
    "Update",
    "cores",
    "defined_at",
    "episode_seeds",
    "first_best",
    "in_threads",
    "listening",
    "no_more_threads",
    "one_thread",
    "part",
    "reporter",
    "require_memory",
    "seeded_globals",
    "share",
    "shared",
    "tracked",
]
