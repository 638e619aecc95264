"""Solve many instances in worker processes, locally or on Dask."""
