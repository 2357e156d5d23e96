"""Running plain-data jobs on local cores or on a Dask cluster."""
