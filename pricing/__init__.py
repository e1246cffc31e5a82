"""The mathematics, on plain arrays: no file, Dask, zarr or Prefect."""
