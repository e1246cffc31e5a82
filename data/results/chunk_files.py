"""A cube's chunks on a local disk, in zarr's own format: compressed float32, then a CRC-32C.

zarr copies each chunk several times on its way to the disk, which costs more than the arithmetic
that fills it. Here a chunk goes straight between the codec and the array.
"""

import itertools
import os
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import google_crc32c
import numpy as np
from numcodecs.abc import Codec

from xvacube.pricing.arrays import Floats

Shape = tuple[int, ...]
Region = tuple[slice, ...]
_FLOAT = np.dtype("<f4")


def chunk_key(place: Shape) -> str:
    """The file of the chunk at this place in the grid of chunks, from its array's folder."""
    return "/".join(("c", *map(str, place)))


def _overlaps(shape: Shape, chunks: Shape, region: Region) -> Iterator[tuple[str, Region, Region]]:
    """Each chunk that a region touches: its key, and their overlap within each of the two."""
    axes = []
    for part, length, size in zip(region, shape, chunks, strict=True):
        start, stop, _ = part.indices(length)
        places = range(start // size, -(-stop // size)) if stop > start else ()
        spans = [(i, max(start, i * size), min(stop, (i + 1) * size)) for i in places]
        axes.append(
            [
                (i, slice(a - i * size, b - i * size), slice(a - start, b - start))
                for i, a, b in spans
            ]
        )
    for overlap in itertools.product(*axes):
        place, in_chunk, in_region = zip(*overlap, strict=True)
        yield chunk_key(place), in_chunk, in_region


def _checksum(packed: bytes) -> bytes:
    return int(google_crc32c.value(packed)).to_bytes(4, "little")


@dataclass(frozen=True)
class ChunkFiles:
    """Those of one cube, in its `folder`."""

    folder: Path
    shape: Shape
    chunks: Shape
    codec: Codec


def write_chunks(files: ChunkFiles, region: Region, values: Floats) -> None:
    """The region must be made of whole chunks. Each file appears whole, by a rename."""
    shape, chunks = files.shape, files.chunks
    for key, in_chunk, in_region in _overlaps(shape, chunks, region):
        chunk = np.ascontiguousarray(values[in_region], _FLOAT)
        if chunk.shape != chunks:  # at the cube's edge
            part, chunk = chunk, np.full(chunks, np.nan, _FLOAT)
            chunk[in_chunk] = part
        file, packed = files.folder / key, files.codec.encode(chunk)
        file.parent.mkdir(parents=True, exist_ok=True)
        partial = file.with_suffix(f".{uuid.uuid4().hex}.partial")
        try:
            with partial.open("wb") as stream:
                stream.write(packed)
                stream.write(_checksum(packed))
            partial.replace(file)
        except BaseException:
            partial.unlink(missing_ok=True)
            raise


def read_chunks(files: ChunkFiles, region: Region) -> Floats:
    """Raises FileNotFoundError for a missing chunk, and ValueError for a damaged one."""
    shape, chunks = files.shape, files.chunks
    lengths = [len(range(*part.indices(n))) for part, n in zip(region, shape, strict=True)]
    values, spare = np.empty(lengths, _FLOAT), np.empty(chunks, _FLOAT)
    for key, in_chunk, in_region in _overlaps(shape, chunks, region):
        target = values[in_region]
        direct = target.shape == chunks and target.flags.c_contiguous
        chunk = target if direct else spare
        with (files.folder / key).open("rb") as stream:
            packed = stream.read(max(os.fstat(stream.fileno()).st_size - 4, 0))
            if not packed or stream.read() != _checksum(packed):
                raise ValueError("its checksum does not match")
        files.codec.decode(packed, chunk)
        if not direct:
            target[...] = chunk[in_chunk]
    return values
