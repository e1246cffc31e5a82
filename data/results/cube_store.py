"""The cube store: zarr groups that the stages write, laid out so that xarray opens it."""

import itertools
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numcodecs import Blosc, Zstd
from numpy.typing import NDArray
from zarr.abc.store import Store
from zarr.codecs import BloscCodec, Crc32cCodec, ZstdCodec
from zarr.storage import FsspecStore, LocalStore

from xvacube.data.files.folder import UNCACHED, Folder
from xvacube.data.files.retries import retried
from xvacube.data.results.chunk_files import ChunkFiles, chunk_key, read_chunks, write_chunks
from xvacube.data.results.result_store import FORMAT_VERSION
from xvacube.pricing.arrays import Floats

Region = tuple[slice, ...]
_METADATA = "zarr.json"
_ZSTD = Zstd(level=-1000)
"""Simulated amounts hardly compress. This level passes over them, and drops only runs of zeros."""
_BLOSC = Blosc(cname="lz4", clevel=5, shuffle=Blosc.SHUFFLE)
"""For a cube of few distinct numbers. On any other it takes longer than writing what it saves."""


class DamagedCubeError(OSError):
    """A chunk of `group` is missing or does not pass its checksum."""

    group = ""


@dataclass(frozen=True)
class CubeStore:
    """Cubes are float32 and end in the dimension `path`. A task writes only whole chunks."""

    url: str

    def __getstate__(self) -> dict[str, Any]:
        return {"url": self.url}

    def open(self, read_only: bool = False) -> Store:
        if Folder(self.url).local:
            return LocalStore(self.url, read_only=read_only)
        return FsspecStore.from_url(self.url, dict(UNCACHED), read_only=read_only)

    @retried
    def create_group(self, group: str, **attributes: Any) -> None:
        """Start a group afresh."""
        stamp: dict[str, Any] = {"format_version": FORMAT_VERSION}
        root = zarr.open_group(self._cleared(group), mode="a", zarr_format=3, attributes=stamp)
        root.create_group(group, attributes=stamp | attributes)

    def remove_group(self, group: str) -> None:
        self._cleared(group)

    def copy_group(self, group: str, source: "CubeStore") -> None:
        """The copy may share its files on disk. zarr replaces a file and never writes into one."""
        self.create_group(group)
        theirs, own = Folder(source.url) / group, Folder(self.url) / group
        own.delete(_METADATA)
        theirs.copy_to(own, [name for name in theirs.files() if not name.endswith(".partial")])

    @retried
    def write_labels(self, group: str, dimension: str, **columns: NDArray[Any]) -> None:
        """Store small arrays along one dimension. The one named after it is its coordinate."""
        for name, values in columns.items():
            attributes: dict[str, Any] = {}
            data = values
            if values.dtype.kind == "M":
                attributes = {"units": "days since 1970-01-01", "calendar": "proleptic_gregorian"}
                data = values.astype("datetime64[D]").astype(np.int64)
            array = zarr.create_array(
                self._cleared(f"{group}/{name}"),
                name=f"{group}/{name}",
                shape=data.shape,
                chunks=(max(len(data), 1),),
                dtype=str if data.dtype.kind in "OU" else data.dtype,
                compressors=[ZstdCodec(), Crc32cCodec()],
                dimension_names=[dimension],
                attributes=attributes,
                config={"write_empty_chunks": True},
            )
            if len(data):
                array[:] = data

    @retried
    def create_cube(
        self,
        name: str,
        sizes: Mapping[str, int],
        chunks: Sequence[int],
        meaning: str,
        unit: str = "",
        *,
        repetitive: bool = False,
    ) -> None:
        """Lay out an empty cube. What is never written reads as NaN, which `read` refuses."""
        shuffled = BloscCodec(cname=_BLOSC.cname, clevel=_BLOSC.clevel, shuffle="shuffle")
        zarr.create_array(
            self._cleared(name),
            name=name,
            shape=tuple(sizes.values()),
            chunks=tuple(max(1, min(c, n)) for c, n in zip(chunks, sizes.values(), strict=True)),
            dtype="float32",
            fill_value=np.nan,
            compressors=[shuffled if repetitive else ZstdCodec(level=_ZSTD.level), Crc32cCodec()],
            dimension_names=list(sizes),
            attributes={"long_name": meaning} | ({"units": unit} if unit else {}),
        )

    @retried
    def seal(self) -> None:
        """Gather the metadata in one place, where xarray looks for it first."""
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            zarr.consolidate_metadata(self.open())  # which warns that format 3 does not specify it

    def layout(self, group: str) -> str:
        """A hash of a group's metadata, which has no checksum of its own."""
        folder, digest = Folder(self.url) / group, sha256()
        for name in [_METADATA, *(f"{array}/{_METADATA}" for array in self._arrays(group))]:
            digest.update(name.encode() + (folder.read(name) or b""))
        return digest.hexdigest()

    def chunk_regions(self, group: str) -> list[tuple[str, Region]]:
        """Each chunk that the group should have, as its array's name and its region."""
        return [(name, region) for name, _, region in self._chunks_due(group)]

    def require_whole(self, group: str) -> None:
        """A missing chunk would read as NaN, which xarray's means skip without a word."""
        sizes = (Folder(self.url) / group).files()
        if _METADATA not in sizes:
            raise self._damaged(group, "is missing")
        for name, key, _ in self._chunks_due(group):
            if not sizes.get(f"{name.partition('/')[2]}/{key}"):
                raise self._damaged(name, "is missing")

    @retried
    def write(self, name: str, region: Region, values: Floats) -> None:
        if values.size:
            if files := self._local_files(name):
                write_chunks(files, region, values)
            else:
                array = zarr.open_array(self.open(), path=name, mode="r+", zarr_format=3)
                array.with_config({"write_empty_chunks": True})[region] = values

    @retried
    def read(self, name: str, region: Region) -> Floats:
        array = self._array(name)
        try:
            if files := self._local_files(name):
                return read_chunks(files, region)
            values = np.asarray(array[region])
        except FileNotFoundError as error:
            raise self._damaged(name, "is missing") from error
        except ValueError as error:
            raise self._damaged(name, f"is damaged ({error})") from error
        if values.dtype == np.float32 and _has_gap(values, array.chunks[-1]):
            raise self._damaged(name, "is missing or not a number")
        return values

    def _cleared(self, name: str) -> Store:
        """The store, without this array or group. zarr's `overwrite` takes a URL as a pattern."""
        (Folder(self.url) / name).remove()
        self._opened.clear()
        return self.open()

    def _local_files(self, name: str) -> ChunkFiles | None:
        if not Folder(self.url).local or (array := self._array(name)).dtype != np.float32:
            return None
        packed = array.compressors[0]
        codec = _BLOSC if isinstance(packed, BloscCodec) else _ZSTD
        return ChunkFiles(Path(self.url, name), array.shape, array.chunks, codec)

    @cached_property
    def _opened(self) -> dict[str, "zarr.Array[Any]"]:
        """Opening an array takes longer than reading one of its chunks."""
        return {}

    def _array(self, name: str) -> "zarr.Array[Any]":
        if name not in self._opened:
            self._opened[name] = self._open_array(name)
        return self._opened[name]

    @retried
    def _open_array(self, name: str) -> "zarr.Array[Any]":
        try:
            return zarr.open_array(self.open(read_only=True), path=name, mode="r", zarr_format=3)
        except (ValueError, FileNotFoundError) as error:
            raise self._damaged(name, "has lost its metadata") from error

    def _arrays(self, group: str) -> list[str]:
        return [name for name in (Folder(self.url) / group).names() if "." not in name]

    def _chunks_due(self, group: str) -> list[tuple[str, str, Region]]:
        due = []
        for name in (f"{group}/{array}" for array in self._arrays(group)):
            array = self._open_array(name)
            counts = (range(-(-n // c)) for n, c in zip(array.shape, array.chunks, strict=True))
            for place in itertools.product(*counts):
                steps = zip(place, array.chunks, strict=True)
                region = tuple(slice(i * size, (i + 1) * size) for i, size in steps)
                due.append((name, chunk_key(place), region))
        return due

    def _damaged(self, name: str, fault: str) -> DamagedCubeError:
        error = DamagedCubeError(f"{self.url}: a chunk of {name} {fault}")
        error.group = name.partition("/")[0]
        return error


def _has_gap(values: Floats, chunk_paths: int) -> bool:
    """Looks at a path of each chunk. The last needs its own look if the first is read in part."""
    return bool(np.isnan(values[..., ::chunk_paths]).any() or np.isnan(values[..., -1:]).any())
