"""One trade or netting set on its way to being a row."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from xvacube.data.ore.elements import Element, Refusal


@dataclass(frozen=True)
class Occasion:
    """A run's valuation date, reporting currency and `valuation.exercise_breaks`."""

    day: date
    currency: str | None
    exercise_breaks: bool


Objection = Callable[[Occasion], bool]


@dataclass(frozen=True)
class Record:
    """`unused` has the elements that get a warning, each with the reason.

    `provisos` has the refusals that depend on the settings or the valuation date.
    """

    cells: dict[str, str] = field(default_factory=dict)
    unused: list[tuple[Element, str]] = field(default_factory=list)
    provisos: list[tuple[Objection, Refusal]] = field(default_factory=list)

    def put(self, at: Element, **cells: object) -> None:
        """Fill in cells. Legs that share a column must agree on it."""
        for column, value in cells.items():
            text = plain(value)
            if self.cells.setdefault(column, text) != text:
                cause = f"the legs differ in {column} ('{self.cells[column]}' and '{text}')"
                raise Refusal(at, cause, "Only legs that agree on it are supported")

    def pass_over(self, parent: Element, reason: str, *tags: str) -> None:
        self.unused.extend((child, reason) for tag in tags for child in parent.all(tag) if child)
        parent.skip(*tags)


def plain(value: object) -> str:
    """A cell's text. No number has three decimals, which could be read as thousands."""
    if isinstance(value, float):
        text = np.format_float_positional(value, trim="-")
        return f"{text}0" if text[-4:-3] == "." else text
    return str(value).lower() if isinstance(value, bool) else str(value)
