"""The cube store: one zarr group a stage, laid out so that xarray opens it."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.codecs import Crc32cCodec

from xvacube.pricing.arrays import Floats

FORMAT_VERSION = 1
"""Stamped on the cubes and the manifest. Raise it when an older reader would misread them."""

Region = tuple[slice, ...]


class DamagedCubeError(OSError):
    """A chunk is missing or does not pass its checksum."""


@dataclass(frozen=True)
class CubeStore:
    """Cubes are float32 and end in the dimension `path`. A task writes only whole chunks."""

    url: str

    def create_group(self, group: str, **attributes: Any) -> None:
        """Start a group afresh."""
        stamp: dict[str, Any] = {"format_version": FORMAT_VERSION}
        root = zarr.open_group(self.url, mode="a", attributes=stamp)
        root.create_group(group, overwrite=True, attributes=stamp | attributes)

    def write_labels(self, group: str, dimension: str, **columns: NDArray[Any]) -> None:
        """Store small arrays along one dimension. The one named after it is its coordinate."""
        for name, values in columns.items():
            attributes: dict[str, Any] = {}
            data = values
            if values.dtype.kind == "M":
                attributes = {"units": "days since 1970-01-01", "calendar": "proleptic_gregorian"}
                data = values.astype("datetime64[D]").astype(np.int64)
            array = zarr.create_array(
                self.url,
                name=f"{group}/{name}",
                shape=data.shape,
                chunks=(max(len(data), 1),),
                dtype=str if data.dtype.kind in "OU" else data.dtype,
                dimension_names=[dimension],
                attributes=attributes,
                config={"write_empty_chunks": True},
            )
            if len(data):
                array[:] = data

    def create_cube(
        self, name: str, sizes: Mapping[str, int], chunks: Sequence[int], meaning: str
    ) -> None:
        """Lay out an empty cube. What is never written reads as NaN, which `read` refuses."""
        zarr.create_array(
            self.url,
            name=name,
            shape=tuple(sizes.values()),
            chunks=tuple(max(1, min(c, n)) for c, n in zip(chunks, sizes.values(), strict=True)),
            dtype="float32",
            fill_value=np.nan,
            compressors=[Crc32cCodec()],
            dimension_names=list(sizes),
            attributes={"long_name": meaning},
        )

    def chunks(self, name: str) -> tuple[int, ...]:
        """The shape of a cube's chunks."""
        return zarr.open_array(self.url, path=name, mode="r").chunks

    def seal(self) -> None:
        """Gather the metadata in one place, where xarray looks for it first."""
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            zarr.consolidate_metadata(self.url)  # which warns that format 3 does not specify it

    def require_whole(self, group: str) -> None:
        """A missing chunk would read as NaN, which xarray's means skip without a word."""
        for name, array in zarr.open_group(self.url, path=group, mode="r").arrays():
            if array.size and array.nchunks_initialized < array.nchunks:
                raise DamagedCubeError(f"{self.url}: a chunk of {group}/{name} is missing")

    def write(self, name: str, region: Region, values: Floats) -> None:
        if values.size:
            array = zarr.open_array(self.url, path=name, mode="r+")
            array.with_config({"write_empty_chunks": True})[region] = values

    def read(self, name: str, region: Region) -> Floats:
        array = zarr.open_array(self.url, path=name, mode="r")
        try:
            values = np.asarray(array[region])
        except ValueError as error:
            raise DamagedCubeError(f"{self.url}: a chunk of {name} is damaged ({error})") from error
        if np.isnan(values[..., :: array.chunks[-1]]).any():
            raise DamagedCubeError(f"{self.url}: a chunk of {name} is missing or not a number")
        return values
