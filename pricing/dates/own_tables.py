"""The user's tables of conventions, for the indices and calendars that are not built in."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

ConventionTables = Mapping[str, Mapping[str, str]]
"""The user's conventions, by currency or index and then by key."""

_in_force: ContextVar[ConventionTables | None] = ContextVar("convention tables", default=None)


@contextmanager
def tables_in_force(tables: ConventionTables) -> Iterator[None]:
    """Within this block, and in this thread alone, the names that the tables define are known."""
    token = _in_force.set(tables)
    try:
        yield
    finally:
        _in_force.reset(token)


def own_table(name: str) -> Mapping[str, str]:
    """That of a currency or an index; empty if there is none."""
    return (_in_force.get() or {}).get(name, {})
