"""Hands objects in memory to flows and tasks by a key, which is all that Prefect sees of them."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Generic, TypeVar

Held = TypeVar("Held")


class Handover(Generic[Held]):
    """A table of objects in use, by key. As a flow's parameter, a book would go to the server."""

    def __init__(self) -> None:
        self._held: dict[str, Held] = {}

    @contextmanager
    def holding(self, item: Held) -> Iterator[str]:
        """Give a key that finds the item until the context ends."""
        key = uuid.uuid4().hex
        self._held[key] = item
        try:
            yield key
        finally:
            del self._held[key]

    def __getitem__(self, key: str) -> Held:
        return self._held[key]
