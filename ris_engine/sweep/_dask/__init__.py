"""Computing points on a Dask cluster."""
