"""Turns contract terms into claims. Only this step knows calendars and past fixings."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from xvacube.pricing.arrays import Ints
from xvacube.pricing.claims.claim import distinct_rows
from xvacube.pricing.claims.portfolio import Leg, Portfolio
from xvacube.pricing.market.today import Fixings
from xvacube.pricing.products import PRODUCTS
from xvacube.pricing.products.fees import fee_legs
from xvacube.pricing.products.product import Fault, Product, Terms, TermsError, Trades
from xvacube.pricing.products.underlyings import Underlyings

__all__ = ["Fault", "Resolution", "resolve_trades"]


@dataclass(frozen=True)
class Resolution:
    """The portfolio is whole only if there are no `faults`. `cautions` are warnings."""

    portfolio: Portfolio
    faults: list[Fault]
    cautions: list[Fault]


def resolve_trades(
    terms: Terms,
    valuation_date: date,
    conventions: Mapping[str, Mapping[str, str]],
    fixings: Mapping[str, Fixings],
    underlyings: Underlyings | None = None,
) -> Resolution:
    """Build the legs of all trades, a group of like trades at a time."""
    everything = Trades(np.arange(len(terms["type"])), terms, valuation_date, conventions, fixings)
    everything = replace(everything, underlyings=underlyings or Underlyings())
    legs: list[Leg] = []
    for name, product in PRODUCTS.items():
        trades = replace(everything, positions=np.flatnonzero(terms["type"] == name))
        for early in (column.name for column in product.columns if column.before_maturity):
            trades = trades.require(
                ~(trades.numbers(early) >= trades.numbers("maturity")),
                "maturity",
                f"the maturity is not after the {early}",
                "correct one of the two dates",
            )
        for positions in _like_trades(trades, product):
            group = replace(trades, positions=positions)
            try:
                legs += product.legs(group) + fee_legs(group)
            except TermsError as error:
                group.require(np.zeros(len(group), bool), *error.args)
    portfolio = Portfolio.from_legs(legs, len(everything))
    return Resolution(portfolio, everything.faults, everything.cautions)


def _like_trades(trades: Trades, product: Product) -> Iterator[Ints]:
    if not len(trades):
        return
    names = ["currency", *product.conventions, *(column.name for column in product.columns)]
    columns = (trades.terms[name] for name in names)
    texts = [own for own in columns if own.dtype == object and own.strides != (0,)]  # else absent
    _, groups = distinct_rows([pd.factorize(text[trades.positions])[0] for text in texts])
    order = np.argsort(groups, kind="stable")
    yield from np.split(trades.positions[order], np.flatnonzero(np.diff(groups[order])) + 1)
