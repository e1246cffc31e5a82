"""The Dask cluster, and the tasks that a stage is cut into."""
