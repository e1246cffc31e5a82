"""Turns contract terms into claims. Only this step knows calendars and past fixings."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from xvacube.pricing.arrays import Ints
from xvacube.pricing.claims.claim import distinct_rows
from xvacube.pricing.claims.portfolio import Leg, Portfolio
from xvacube.pricing.dates.conventions import ConventionTables
from xvacube.pricing.market.today import Fixings
from xvacube.pricing.products import PRODUCTS
from xvacube.pricing.products.dated_rows import DATED_FORMS
from xvacube.pricing.products.fees import fee_legs
from xvacube.pricing.products.issuer import as_issued, third_issuers
from xvacube.pricing.products.leg_rows import ROW_FORMS, ROW_NAMES
from xvacube.pricing.products.legs_swaption import SwapRows, optional_rows, swaptions_on_rows
from xvacube.pricing.products.product import Fault, Product, Terms, TermsError, Trades
from xvacube.pricing.products.underlyings import Underlyings

__all__ = ["Fault", "Resolution", "Setting", "resolve_trades"]

_FORMS = {**ROW_FORMS, **DATED_FORMS}


@dataclass(frozen=True)
class Setting:
    """What trades are resolved against."""

    valuation_date: date
    conventions: ConventionTables
    fixings: Mapping[str, Fixings]
    underlyings: Underlyings

    def trades(self, terms: Terms) -> Trades:
        every, (day, tables) = (
            np.arange(len(terms["type"])),
            (self.valuation_date, self.conventions),
        )
        return Trades(every, terms, day, tables, self.fixings, underlyings=self.underlyings)


@dataclass(frozen=True)
class Resolution:
    """The portfolio is whole only if neither the `trades` nor the leg `rows` have faults."""

    portfolio: Portfolio
    trades: Trades
    rows: Trades


def resolve_trades(terms: Terms, row_terms: Terms, owners: Ints, setting: Setting) -> Resolution:
    """Build the legs of all trades, and of some rows of legs that add to the trades `owners`."""
    blanks = {
        name: np.broadcast_to(
            np.array("" if own.dtype == object else np.nan, own.dtype), len(owners)
        )
        for name, own in terms.items()
    }
    trades = setting.trades(terms)
    rows = setting.trades({**blanks, **row_terms, "maturity": row_terms["end"]})
    legs = _legs(trades, PRODUCTS)
    optional, issuers = optional_rows(trades, rows, owners), third_issuers(trades)
    for leg in _legs(rows.only(~optional), _FORMS):
        legs += as_issued(replace(leg, trades=owners[leg.trades]), trades, issuers)
    swaps = SwapRows(rows.only(optional), owners, partial(_legs, products=_FORMS))
    legs += swaptions_on_rows(trades, swaps)
    for found in (rows.faults, rows.cautions):
        found[:] = [replace(own, column=ROW_NAMES.get(own.column, own.column)) for own in found]
    return Resolution(Portfolio.from_legs(legs, len(trades)), trades, rows)


def _legs(everything: Trades, products: Mapping[str, Product]) -> list[Leg]:
    """A group of like trades at a time."""
    legs: list[Leg] = []
    codes, types = pd.factorize(everything.terms["type"][everything.positions])
    for name, product in products.items():
        if name not in types:
            continue
        trades = everything.only(codes == list(types).index(name))
        for early in (column.name for column in product.columns if column.before_maturity):
            trades = trades.require(
                ~(trades.numbers(early) >= trades.numbers("maturity")),
                "maturity",
                f"the {'maturity' if products is PRODUCTS else 'end'} is not after the {early}",
                "correct one of the two dates",
            )
        for positions in _like_trades(trades, product):
            group = replace(trades, positions=positions)
            try:
                legs += product.legs(group) + fee_legs(group)
            except TermsError as error:
                group.require(np.zeros(len(group), bool), *error.args)
    return legs


def _like_trades(trades: Trades, product: Product) -> Iterator[Ints]:
    if not len(trades):
        return
    names = [
        "currency",
        "direction",
        *product.conventions,
        *(column.name for column in product.columns),
    ]
    columns = (trades.terms[name] for name in names)
    texts = [own for own in columns if own.dtype == object and own.strides != (0,)]  # else absent
    _, groups = distinct_rows([pd.factorize(text[trades.positions])[0] for text in texts])
    order = np.argsort(groups, kind="stable")
    yield from np.split(trades.positions[order], np.flatnonzero(np.diff(groups[order])) + 1)
