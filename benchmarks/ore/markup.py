"""Builds the XML that ORE reads."""

from collections.abc import Iterable
from typing import Any
from xml.sax.saxutils import escape, quoteattr


class Xml(str):
    """Text that is already markup and must not be escaped again."""


def tag(name: str, /, *children: object, at: Any = None, **leaves: object) -> Xml:
    """Build an element from attributes, one leaf per keyword, and further children."""
    attributes = "".join(f" {key}={quoteattr(value)}" for key, value in (at or {}).items())
    parts = [*(tag(key, value) for key, value in leaves.items()), *children]
    body = "".join(part if isinstance(part, Xml) else escape(str(part)) for part in parts)
    return Xml(f"<{name}{attributes}>{body}</{name}>")


def each(name: str, values: Iterable[object]) -> Xml:
    return Xml("".join(tag(name, value) for value in values))


def parameters(values: dict[str, object]) -> Xml:
    return Xml("".join(tag("Parameter", v, at={"name": k}) for k, v in values.items()))
