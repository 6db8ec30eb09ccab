"""Grids of instances, policies and seeds, run on local processes or a Dask cluster."""

from baselines.experiments.sweeps.run import run_sweep

__all__ = ["run_sweep"]
