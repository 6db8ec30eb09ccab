"""Grids of instances, policies and seeds, run on local processes or a Dask cluster."""
