"""Groups of cubes as xarray Datasets, on their way from a store to a stage and back.

In these Datasets a dimension's labels are positions in the stored cubes.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise, product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from xvacube.data.results.cube_store import CubeStore
from xvacube.data.results.cubes import CUBES
from xvacube.pricing.arrays import Floats

Groups = Mapping[str, xr.Dataset]
"""Datasets by the name of their group."""


def dataset(group: str, cubes: Mapping[str, Floats], **positions: Sequence[int]) -> xr.Dataset:
    """Some of a group's cubes, at some positions along the dimensions that they do not fill."""
    # Given plain arrays, xarray would import dask.array to see if they are Dask's, which is slow.
    variables = {
        name: xr.Variable(CUBES[group, name].dims, values, fastpath=True)
        for name, values in cubes.items()
    }
    labels = {name: pd.Index(np.array(own, int)) for name, own in positions.items()}
    return xr.Dataset(variables, labels)


def _runs(positions: Sequence[int]) -> Iterator[tuple[slice, slice]]:
    """Each run of consecutive positions: where it is among them, and what it spans."""
    cuts = np.flatnonzero(np.diff(positions) != 1) + 1
    for start, stop in pairwise([0, *cuts.tolist(), len(positions)] if len(positions) else []):
        yield slice(start, stop), slice(int(positions[start]), int(positions[stop - 1]) + 1)


def write_groups(store: CubeStore, groups: Groups) -> None:
    """Each Dataset must be made of whole chunks."""
    whole = [(slice(None), slice(None))]
    for group, cubes in groups.items():
        runs = {name: list(_runs(own.tolist())) for name, own in cubes.indexes.items()}
        for name, cube in cubes.data_vars.items():
            values = cube.to_numpy()
            for block in product(*(runs.get(dimension, whole) for dimension in cube.dims)):
                part, region = zip(*block, strict=True)
                store.write(f"{group}/{name}", region, values[part])


def read_rows(cube: xr.Variable, rows: Sequence[int], dates: range) -> list[Floats]:
    """Some ascending rows of [row, date, path], on some dates."""
    own = slice(dates.start, dates.stop)
    return [values for _, run in _runs(rows) for values in cube[run, own].to_numpy()]


def open_group(
    store: CubeStore, group: str, names: Iterable[str], sizes: Mapping[str, int]
) -> xr.Dataset:
    """Some of a group's cubes. Each part is read, and checked, when its values are asked for."""
    variables = {}
    for cube in (CUBES[group, name] for name in names):
        stored = _StoredCube(store, cube.path, tuple(sizes[name] for name in cube.dims))
        variables[cube.name] = xr.Variable(cube.dims, indexing.LazilyIndexedArray(stored))
    return xr.Dataset(variables)


class _StoredCube(BackendArray):
    def __init__(self, store: CubeStore, path: str, shape: tuple[int, ...]) -> None:
        self._store, self._path, self.shape, self.dtype = store, path, shape, np.dtype(np.float32)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[int | slice, ...]) -> Floats:
        spans = [slice(k.start, k.stop) if isinstance(k, slice) else slice(k, k + 1) for k in key]
        kept = tuple(slice(None, None, k.step) if isinstance(k, slice) else 0 for k in key)
        return self._store.read(self._path, tuple(spans))[kept]
