"""What all of `baselines` shares: refusals, means and errors, options as text, repeatable runs."""

from baselines.common.errors import NotApplicable, defined_at, require_memory
from baselines.common.option_text import read_options, split
from baselines.common.repeatable import one_thread, seeded_globals
from baselines.common.statistics import Estimate, first_best, share

__all__ = [
    "Estimate",
    "NotApplicable",
    "defined_at",
    "first_best",
    "one_thread",
    "read_options",
    "require_memory",
    "seeded_globals",
    "share",
    "split",
]
