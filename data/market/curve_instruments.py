"""The condition that one row of a snapshot puts on a curve."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from xvacube.data.market.exchange_rates import ExchangeRates
from xvacube.data.market.quote_kinds import parse_fra_term
from xvacube.data.market.rate_curves import Rows, basis_legs, currency_of, link_name
from xvacube.data.market.snapshot import Snapshot
from xvacube.pricing.arrays import Floats
from xvacube.pricing.dates.business_days import advance_days
from xvacube.pricing.dates.conventions import ConventionTables, overrides_for
from xvacube.pricing.dates.indices import Index, find_index
from xvacube.pricing.market.currency_quotes import (
    BASIS_SWAP_FREQUENCY,
    CurrencyBasisSwap,
    ForwardPoints,
    forward_days,
)
from xvacube.pricing.market.rate_bootstrap import Condition
from xvacube.pricing.market.rate_quotes import IndexQuotes, RateQuote, par_bond, third_wednesday
from xvacube.pricing.market.today import Fixings
from xvacube.pricing.products.compounding import earned_since

_FUTURES_TENOR = "3M"


class BadQuote(Exception):
    """A row that makes no instrument. The arguments are the column, the cause and the remedy."""


@dataclass(frozen=True)
class Instruments:
    """`quoted` has the rows by curve, and `discounting` the name of each currency's curve."""

    snapshot: Snapshot
    tables: ConventionTables
    fixings: Mapping[str, Fixings]
    rates: ExchangeRates
    quoted: Mapping[str, Rows]
    discounting: Mapping[str, str]

    def condition(self, curve: str, row: int, values: Floats) -> Condition:
        """At these values of the snapshot's rows. Raises BadQuote."""
        kind, name = (self.snapshot.table.text(column)[row] for column in ("kind", "name"))
        try:
            if kind == "fx_points":
                return self._points((name[:3], name[3:]), row, values)
            if kind == "basis":
                return self._basis(basis_legs(name), row, float(values[row]))
            quote = self._rate_quote(kind, curve, row, values)
        except (ValueError, RuntimeError) as error:  # QuantLib raises the second
            cause = f"{self.snapshot.describe(row)} has no schedule: {error}"
            raise BadQuote("tenor", cause, "") from None
        return Condition(quote, (curve, self.discounting[currency_of(curve)]))

    def inputs(self, curve: str, row: int) -> set[int]:
        """The rows whose values a row's condition reads."""
        kind = self.snapshot.table.text("kind")[row]
        if kind == "future":
            return {row, *self._convexity(curve, row)}
        return {row, *self.rates.pairs.values()} if kind == "fx_points" else {row}

    def _on(self, index: str) -> IndexQuotes:
        overrides = overrides_for(self.tables, index[:3], index)
        return IndexQuotes.on(self.snapshot.day, find_index(index), overrides)

    def _rate_quote(self, kind: str, curve: str, row: int, values: Floats) -> RateQuote:
        snapshot, value = self.snapshot, float(values[row])
        if kind == "par":
            return par_bond(snapshot.day, snapshot.pillar(row), value)
        quotes = self._on(curve)
        if kind == "future":
            rate = 1.0 - value / 100.0 - float(values[self._convexity(curve, row)].sum())
            return self._future(quotes, row, rate)
        if kind == "fra":
            start, end = parse_fra_term(text := snapshot.table.text("tenor")[row])
            if f"{end - start}M" != find_index(curve).tenor:
                cause = f"a {text} FRA runs for {end - start}M, which is not the tenor of {curve}"
                raise BadQuote("tenor", cause, "Correct the months or the index")
            return quotes.forward_rate((start, end), value)
        return (quotes.deposit if kind == "deposit" else quotes.swap)(snapshot.pillar(row), value)

    def _convexity(self, curve: str, future: int) -> list[int]:
        rows, days = self.quoted[curve].get("convexity", ()), self.snapshot.days
        return [int(row) for row in rows if days[row] == days[future]]

    def _future(self, quotes: IndexQuotes, row: int, rate: float) -> RateQuote:
        index, today = quotes.convention.index, self.snapshot.day
        first = today + timedelta(self.snapshot.days[row])
        if index.exponential or index.tenor not in ("", _FUTURES_TENOR):
            cause = f"{index.name} has no three-month future"
            raise BadQuote("name", cause, "Name a 3M or an overnight index, or use another kind")
        start, end = quotes.future_period(self._first_day(index, first))
        growth, until = 1.0, start
        if index.overnight and start <= 0 < end:
            try:
                growth, until = earned_since(today, self.fixings, index, start, end)
            except ValueError as error:
                cause = f"the future of {first} has begun, and {error}"
                raise BadQuote("tenor", cause, "Add it to fixings.csv, or remove the row") from None
        if end <= max(until, 0) or (start < 0 and not index.overnight):
            raise BadQuote("tenor", f"the future of {first} has expired", "Remove the row")
        if until < 0:
            cause = f"the {index.name} fixing of {today + timedelta(until)} is forecast"
            self.snapshot.table.warn_row(row, "tenor", cause, "Add it once it is published")
        return RateQuote.single(until, end, quotes.interest(start, end, rate), growth)

    def _first_day(self, index: Index, first: date) -> date:
        """An overnight future's third Wednesday may be given as the business day after it."""
        wednesday = third_wednesday(first)
        if not index.overnight or first == wednesday:
            return first
        if advance_days(first, np.array([(wednesday - first).days]), index.calendar, 0)[0]:
            cause = f"{first} is not a third Wednesday, on which three-month futures begin"
            raise BadQuote("tenor", cause, f"Give the period's first day, such as {wednesday}")
        return wednesday

    def _projection(self, index: str) -> str:
        return index if index in self.quoted else self.discounting[index[:3]]

    def _basis(self, legs: tuple[str, str], row: int, spread: float) -> Condition:
        term, projections = self.snapshot.pillar(row), tuple(map(self._projection, legs))
        pair = legs[0][:3], legs[1][:3]
        if pair[0] == pair[1]:
            swap = self._on(legs[0]).basis_swap(self._on(legs[1]), term, spread)
            return Condition(swap, (*projections, self.discounting[pair[0]]))
        indices = find_index(legs[0]), find_index(legs[1])
        for index, projection in zip(indices, projections, strict=True):
            if index.tenor not in ("", BASIS_SWAP_FREQUENCY):
                cause = f"a cross-currency basis swap is quarterly, and {index.name} is not"
                raise BadQuote("name", cause, "Name a 3M or an overnight index")
            if projection not in self.quoted:
                cause = (
                    f"{index.currency} has no curve, and a basis swap cannot give it one unless "
                    f"{index.name} has quotes of its own"
                )
                raise BadQuote("name", cause, f"Quote {index.name}, or use fx_points alone")
        quote = CurrencyBasisSwap.quoted(self.snapshot.day, indices, term, spread, self.tables)
        return Condition(replace(quote, power=_power(pair)), (*self._link(pair), *projections))

    def _points(self, pair: tuple[str, str], row: int, values: Floats) -> Condition:
        if (outright := self.rates.outright(pair, values)) is None:
            name = "".join(pair)
            raise BadQuote("name", f"{name} has points but no rate", f"Add a row fx_spot,{name}")
        (rate, for_spot), points = outright, float(values[row])
        if points <= -rate:
            cause = f"points of {points:g} leave no positive outright, as the rate is {rate:g}"
            raise BadQuote("value", cause, "Write them as a decimal, such as 0.0052, not in pips")
        spot, end = forward_days(self.snapshot.day, pair, self.snapshot.pillar(row), self.tables)
        quote = ForwardPoints(spot, end, points, rate, spot * for_spot, _power(pair))
        return Condition(quote, self._link(pair))

    def _link(self, pair: tuple[str, str]) -> tuple[str, str, str]:
        return self.discounting[pair[0]], self.discounting[pair[1]], link_name(*pair)


def _power(pair: tuple[str, str]) -> int:
    """That of the link's curve in Q_first / Q_second."""
    return 1 if link_name(*pair).startswith(pair[0]) else -1
