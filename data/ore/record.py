"""One trade or netting set on its way to being a row."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from xvacube.data.ore.elements import Element, Refusal

LegCell = str | float | date | None
"""Canonical text, a number or a date. None is an empty cell."""
_LONG_AGO = date(1970, 1, 1)


@dataclass(frozen=True)
class Occasion:
    """A run's valuation date, reporting currency and `valuation.exercise_breaks`."""

    day: date
    currency: str | None
    exercise_breaks: bool


Objection = Callable[[Occasion], bool]


@dataclass
class Record:
    """`warnings` has the elements that get one, each with the cause.

    `provisos` has the refusals that depend on the settings or the valuation date, and `cautions`
    such warnings. `legs` are rows like those of legs.csv, and `factors` the kinds and names of the
    risk factors that they rest on. `shown_as` is the type that results give the trade.
    """

    cells: dict[str, str] = field(default_factory=dict)
    warnings: list[tuple[Element, str]] = field(default_factory=list)
    provisos: list[tuple[Objection, Refusal]] = field(default_factory=list)
    cautions: list[tuple[Objection, Refusal]] = field(default_factory=list)
    legs: list[dict[str, LegCell]] = field(default_factory=list)
    factors: set[tuple[str, str]] = field(default_factory=set)
    shown_as: str = ""

    def put(self, at: Element, **cells: object) -> None:
        """Fill in cells. Legs that share a column must agree on it."""
        for column, value in cells.items():
            text = plain(value)
            if self.cells.setdefault(column, text) != text:
                cause = f"the legs differ in {column} ('{self.cells[column]}' and '{text}')"
                raise Refusal(at, cause, "Only legs that agree on it are supported")

    def add_row(self, form: str, currency: str, **cells: LegCell) -> None:
        """One of `ROW_FORMS` or `DATED_FORMS`. Its size is positive for what the bank receives."""
        self.legs.append({"type": form, "direction": "receive", "currency": currency, **cells})
        self.factors.add(("rates", currency))

    def add_payment(self, amount: float, currency: str, day: date) -> None:
        if amount:
            self.add_row("payment", currency, amount=amount, payment_date=day)

    def put_legs(self, at: Element, shown_as: str, currency: str) -> None:
        """Make it a trade that has nothing but its rows, and lives until the last is paid."""
        days = (row.get("payment_date") for row in self.legs)
        last = max((day for day in days if isinstance(day, date)), default=_LONG_AGO)
        self.put(at, type="legs", currency=currency, maturity=last)
        self.shown_as = shown_as

    def warn(self, at: Element, cause: str) -> None:
        """The file gets one warning for each element's tag and cause."""
        self.warnings.append((at, cause))

    def pass_over(self, parent: Element, reason: str, *tags: str) -> None:
        for child in (child for tag in tags for child in parent.all(tag) if child):
            self.warn(child, f"it is not used, since {reason}")
        parent.skip(*tags)


def plain(value: object) -> str:
    """A cell's text. No number has three decimals, which could be read as thousands."""
    if isinstance(value, float):
        text = np.format_float_positional(value, trim="-")
        return f"{text}0" if text[-4:-3] == "." else text
    return str(value).lower() if isinstance(value, bool) else str(value)
