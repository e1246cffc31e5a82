"""The zero-coupon bonds that stand for one currency's claims until they are live."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.claims.portfolio import Portfolio
from xvacube.pricing.compiled import compiled
from xvacube.pricing.simulation.economy import Economy


@dataclass(frozen=True)
class Ladders:
    """Rung r of claim c is `amounts[c, r]` of the bond that matures on `days[places[c, r]]`.

    The arrays have a row for every claim of the portfolio, but only those of `claims` count.
    """

    currency: str
    claims: Ints
    days: Ints
    places: Ints
    amounts: Floats

    @classmethod
    def collect(cls, portfolio: Portfolio, held: Flags, economy: Economy) -> Iterator["Ladders"]:
        """Those of the claims that are held, a currency at a time."""
        found: dict[str, list[tuple[Ints, list[tuple[Ints, Floats]]]]] = {}
        for family, numbers in portfolio.numbered():
            own = np.flatnonzero(held[numbers])
            if len(own) and (
                rungs := [(day[own], size[own]) for day, size, _ in family.ladder(economy)]
            ):
                found.setdefault(family.currency, []).append((own + numbers.start, rungs))
        for currency, parts in sorted(found.items()):
            days = np.unique(np.concatenate([day for _, rungs in parts for day, _ in rungs]))
            shape = (len(held), max(len(rungs) for _, rungs in parts))
            places, amounts = np.zeros(shape, np.int64), np.zeros(shape)
            for claims, rungs in parts:
                places[claims] = days.searchsorted(rungs[0][0])[:, None]
                for rung, (maturities, sizes) in enumerate(rungs):
                    places[claims, rung], amounts[claims, rung] = (
                        days.searchsorted(maturities),
                        sizes,
                    )
            yield cls(currency, np.concatenate([own for own, _ in parts]), days, places, amounts)

    def longest(self, claims: Ints) -> int:
        """The last maturity of some claims' bonds."""
        return int(self.days[self.span(claims)[1] - 1])

    def span(self, claims: Ints) -> tuple[int, int]:
        """The places from some claims' first maturity, and up to their last."""
        return _span(claims, self.places)

    def add_up(self, claims: Ints, by_bond: Callable[[Ints], Floats]) -> Floats:
        """[claim, column]: each one's rungs' sum of a figure [maturity, column] of unit bonds."""
        first, stop = self.span(claims)
        return _add_up(claims, self.places, self.amounts, by_bond(self.days[first:stop]), first)


@compiled
def _span(claims: Ints, places: Ints) -> tuple[int, int]:
    first = last = places[claims[0], 0]
    for claim in claims:
        for rung in range(places.shape[1]):
            first, last = min(first, places[claim, rung]), max(last, places[claim, rung])
    return first, last + 1


@compiled
def _add_up(claims: Ints, places: Ints, amounts: Floats, by_bond: Floats, first: int) -> Floats:
    sums = np.zeros((len(claims), by_bond.shape[1]))
    for slot in range(len(claims)):
        for rung in range(places.shape[1]):
            amount, place = amounts[claims[slot], rung], places[claims[slot], rung] - first
            for column in range(sums.shape[1] if amount else 0):
                sums[slot, column] += amount * by_bond[place, column]
    return sums
