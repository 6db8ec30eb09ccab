"""Grids of instances, policies and seeds, run on local processes or a Dask cluster."""

from baselines.experiments.sweeps.cells import Cell, Outcome, source_of
from baselines.experiments.sweeps.run import run_cells, run_sweep
from baselines.experiments.sweeps.store import Store
from baselines.experiments.sweeps.sweep_file import read_policy

__all__ = [
    "Cell",
    "Outcome",
    "Store",
    "read_policy",
    "run_cells",
    "run_sweep",
    "source_of",
]
