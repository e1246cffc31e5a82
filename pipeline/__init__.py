"""The five stages as Dask graphs over stored cubes."""
