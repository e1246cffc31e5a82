"""A hash of nested values that is the same in every process."""

import dataclasses
import datetime
from collections.abc import Iterator, Mapping, Set
from enum import Enum
from hashlib import sha256

import numpy as np
from scipy.sparse import csr_array

_PLAIN = (str, bytes, int, float, range, datetime.date, Enum, np.generic, type(None))


def fingerprint(*values: object) -> str:
    """SHA-256 of the values' types and contents. Raises TypeError for what it cannot see into."""
    digest = sha256()
    for piece in _pieces(values):
        digest.update(b"%d:" % len(piece))
        digest.update(piece)
    return digest.hexdigest()


def _pieces(value: object) -> Iterator[bytes]:
    yield type(value).__qualname__.encode()
    if isinstance(value, _PLAIN):
        yield repr(value.item() if isinstance(value, np.number) else value).encode()
    elif isinstance(value, np.ndarray) and value.dtype.kind not in "OT":
        yield f"{value.dtype}{value.shape}".encode()
        yield value.tobytes()
    else:
        parts = _parts(value)
        yield b"%d" % len(parts)
        for part in parts:
            yield from _pieces(part)


def _parts(value: object) -> list[object]:
    """A mapping's order counts, as it decides the rows of a cube."""
    if isinstance(value, np.ndarray):
        return [value.shape, *value.ravel().tolist()]
    if isinstance(value, csr_array):
        return [value.shape, value.data, value.indices, value.indptr]
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, Set):
        return [*sorted(map(fingerprint, value))]
    if dataclasses.is_dataclass(value):
        return [getattr(value, field.name) for field in dataclasses.fields(value)]
    if type(value).__module__.startswith("xvacube.") and not callable(value):
        return list(vars(value).items())
    raise TypeError(f"a {type(value).__qualname__} cannot be part of a stage's key")
