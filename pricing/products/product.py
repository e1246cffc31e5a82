"""What a product is, and what it is given to build its legs from."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.market.today import Fixings
from xvacube.pricing.products.columns import Column
from xvacube.pricing.products.underlyings import Underlyings

Terms = Mapping[str, NDArray[Any]]
"""Trades by column. Dates are days from the valuation date; what is absent is NaN or ""."""


@dataclass(frozen=True)
class Fault:
    """What is wrong with, or worth saying about, the trade at one position."""

    trade: int
    column: str
    cause: str
    remedy: str


@dataclass(frozen=True)
class Trades:
    """Trades of one product that agree in currency, conventions and every other text column."""

    positions: Ints
    terms: Terms
    valuation_date: date
    conventions: Mapping[str, Mapping[str, str]]
    fixings: Mapping[str, Fixings]
    faults: list[Fault] = field(default_factory=list)
    cautions: list[Fault] = field(default_factory=list)
    underlyings: Underlyings = field(default_factory=Underlyings)

    def __len__(self) -> int:
        return len(self.positions)

    def text(self, column: str) -> str:
        return str(self.terms[column][self.positions[0]])

    def numbers(self, column: str, default: float = np.nan) -> Floats:
        values = self.terms[column][self.positions]
        return np.where(np.isnan(values), default, values)

    def filled(self, column: str) -> Flags:
        values = self.terms[column][self.positions]
        return values != "" if values.dtype == object else ~np.isnan(values)

    def days(self, column: str) -> Ints:
        return self.terms[column][self.positions].astype(np.int64)

    def date_of(self, day: int) -> date:
        return self.valuation_date + timedelta(int(day))

    def sign(self, column: str, positive: str) -> float:
        """1 if the column has this value, else -1."""
        return 1.0 if self.text(column) == positive else -1.0

    def own_conventions(self, keys: Iterable[str]) -> dict[str, str]:
        """Those that the trades' columns set."""
        return {key: self.text(key) for key in keys if self.text(key)}

    def overrides(self, keys: Iterable[str], currency: str) -> dict[str, str]:
        """The currency's conventions in the settings, overridden by the trades' own."""
        return {**self.conventions.get(currency, {}), **self.own_conventions(keys)}

    def only(self, rows: Flags) -> "Trades":
        return replace(self, positions=self.positions[rows])

    def require(self, valid: Flags, column: str, cause: str, remedy: str) -> "Trades":
        """Report the trades that are not valid, and return the others."""
        self.faults.extend(Fault(int(t), column, cause, remedy) for t in self.positions[~valid])
        return self.only(valid)

    def caution(self, doubtful: Flags, column: str, cause: str, remedy: str) -> None:
        """Warn of the flagged trades."""
        self.cautions.extend(Fault(int(t), column, cause, remedy) for t in self.positions[doubtful])


class TermsError(ValueError):
    """A group of trades cannot be built. The arguments are the column, cause and remedy."""


@dataclass(frozen=True)
class Product:
    """`columns` are those beyond the common ones, and `conventions` the keys that it reads.

    `synonyms` are other systems' words for it in the `type` column.
    """

    columns: tuple[Column, ...]
    conventions: tuple[str, ...]
    legs: Callable[[Trades], list[Leg]]
    synonyms: tuple[str, ...] = ()
