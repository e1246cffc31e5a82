"""A hash of nested values that is the same in every process."""

import dataclasses
import datetime
from collections.abc import Callable, Mapping, Sequence, Set
from enum import Enum
from hashlib import sha256

import numpy as np
from scipy.sparse import csr_array

_PLAIN = (str, bytes, int, float, range, datetime.date, Enum, np.generic, type(None))
_LITERAL = frozenset({str, int, float, bool, type(None)})
"""The types whose `repr` tells both type and value."""


def fingerprint(*values: object) -> str:
    """SHA-256 of the values' types and contents. Raises TypeError for what it cannot see into."""
    digest = sha256()
    _feed(digest.update, values)
    return digest.hexdigest()


def _feed(update: Callable[[bytes], None], value: object) -> None:
    """Each value starts with a line that tells its type and how much follows."""
    name = type(value).__qualname__
    if isinstance(value, np.ndarray) and value.dtype.kind not in "OT":
        update(f"{name} {value.dtype.str}{value.shape}\n".encode())
        update(value.tobytes())
    elif isinstance(value, _PLAIN):
        text = repr(value.item() if isinstance(value, np.number) else value)
        update(f"{name} plain {len(text)}\n{text}".encode())
    elif _LITERAL.issuperset(map(type, parts := _parts(value))):
        text = repr(parts)
        update(f"{name} literals {len(text)}\n{text}".encode())
    else:
        update(f"{name} parts {len(parts)}\n".encode())
        for part in parts:
            _feed(update, part)


def _parts(value: object) -> Sequence[object]:
    """A mapping's order counts, as it decides the rows of a cube."""
    if isinstance(value, list | tuple):
        return list(value)
    if dataclasses.is_dataclass(value):
        return [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, np.ndarray):
        return [value.shape, value.ravel().tolist()]
    if isinstance(value, csr_array):
        return [value.shape, value.data, value.indices, value.indptr]
    if isinstance(value, Mapping):
        return [list(value), list(value.values())]
    if isinstance(value, Set):
        return sorted(map(fingerprint, value))
    if type(value).__module__.startswith("xvacube.") and not callable(value):
        return [vars(value)]
    raise TypeError(f"a {type(value).__qualname__} cannot be part of a stage's key")
