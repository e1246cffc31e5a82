"""The curves and exchange rates of some currencies, and how they follow a small move of a quote."""

from collections.abc import Collection, Mapping
from functools import cached_property

import numpy as np

from xvacube.data.market import curve_checks
from xvacube.data.market.currency_links import CurrencyLinks
from xvacube.data.market.curve_instruments import BadQuote, Instruments
from xvacube.data.market.exchange_rates import ExchangeRates
from xvacube.data.market.rate_curves import (
    GIVEN_KINDS,
    Rows,
    discounting_curve,
    link_name,
    rows_by_curve,
)
from xvacube.data.market.snapshot import Snapshot
from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats
from xvacube.pricing.dates.conventions import ConventionTables
from xvacube.pricing.market.curves import DiscountCurve
from xvacube.pricing.market.rate_bootstrap import (
    Condition,
    CurveRefit,
    Curves,
    UnmetQuote,
    bootstrap_curves,
)
from xvacube.pricing.market.today import Fixings, domestic_curve


class QuotedCurves:
    """The `curves` and `fx` of a Market, for the `wanted` currencies, one of which is `reporting`.

    Faults go to the snapshot's findings, and a curve that rests on one is left out.
    """

    def __init__(
        self,
        snapshot: Snapshot,
        reporting: str,
        wanted: Collection[str],
        tables: ConventionTables,
        fixings: Mapping[str, Fixings],
    ) -> None:
        self._snapshot, self._wanted = snapshot, sorted(wanted)
        self._quoted = quoted = rows_by_curve(snapshot, wanted)
        self._links = links = CurrencyLinks.among(quoted, reporting)
        self._rates = ExchangeRates(snapshot, reporting, tables)
        needed = links.needed_for({*wanted, *self._rates.carried(wanted)})
        sources = {c: c if c in links.donors else discounting_curve(c, quoted) for c in needed}
        self._discounting = {c: name for c in sorted(needed) if (name := sources[c])}
        self._instruments = Instruments(
            snapshot, tables, fixings, self._rates, quoted, self._discounting
        )
        self._rows: dict[str, list[int]] = {}
        self._given: dict[str, DiscountCurve] = {}
        self._conditions: dict[str, list[Condition]] = {}
        sources_of = self._sources()
        for name, rows in sources_of.items():
            self._read(name, rows)
        self._solved = self._solve(sources_of.keys() - self._rows.keys())
        every = self._with_basis(self._solved)
        self.curves, self.fx = self._of_wanted(every), self._prices(snapshot.values, every)
        self._report_gaps(every)
        self._warn()

    def _sources(self) -> dict[str, Rows]:
        """The rows of each curve that is needed."""
        quoted, donors, sources = self._quoted, self._links.donors, {}
        for currency, name in self._discounting.items():
            link = link_name(currency, donors[currency]) if currency in donors else name
            sources[name] = quoted[link]
            sources |= {own: quoted[own] for own in sorted(quoted) if own[:4] == f"{currency}-"}
        ratios = self._links.ratios(self._discounting)
        return sources | {link: quoted[link] for link in ratios}

    def _read(self, name: str, rows: Rows) -> None:
        """Record a curve, or its conditions, unless a row is refused."""
        snapshot, conditions = self._snapshot, {}
        if "/" not in name and name in self._quoted:
            discount = self._discounting[name[:3]]
            if not curve_checks.kinds_suit(snapshot, name, rows):
                return
            if not curve_checks.basis_is_anchored(snapshot, name, self._quoted, discount):
                return
        if rows.keys() <= set(GIVEN_KINDS):
            if ordered := curve_checks.given_pillars(snapshot, rows):
                curve = self._stated(ordered, snapshot.values)
                if curve_checks.factors_suit(snapshot, ordered, curve):
                    self._rows[name], self._given[name] = ordered, curve
            return
        for row in (int(row) for kind in rows if kind != "convexity" for row in rows[kind]):
            try:
                conditions[row] = self._instruments.condition(name, row, snapshot.values)
            except BadQuote as error:
                snapshot.table.refuse_row(row, *error.args)
                return
        pillars = {row: own.quote.pillar for row, own in conditions.items()}
        if ordered := curve_checks.in_order(snapshot, pillars):
            self._rows[name], self._conditions[name] = ordered, [conditions[r] for r in ordered]

    def _stated(self, rows: list[int], values: Floats) -> DiscountCurve:
        times = self._snapshot.days[rows] / DAYS_PER_YEAR
        logs, factors = -values[rows] * times, self._snapshot.table.text("kind")[rows] == "discount"
        return DiscountCurve(times, np.log(values[rows], out=logs, where=factors))

    def _solve(self, failed: set[str]) -> dict[str, DiscountCurve]:
        conditions, snapshot = self._conditions, self._snapshot
        while True:
            while lost := [
                n for n in conditions if any(failed & {*c.curves} for c in conditions[n])
            ]:
                failed.add(lost[0])
                del conditions[lost[0]]
            try:
                return bootstrap_curves(conditions, self._given)
            except UnmetQuote as error:
                row, remedy = (
                    self._rows[error.curve][error.quote],
                    "Check it against the shorter quotes",
                )
                if snapshot.table.text("kind")[row] == "fx_points":
                    remedy = "Write points as a decimal, such as 0.0052, not in pips"
                cause = f"{snapshot.describe(row)} cannot be met: {error}"
                snapshot.table.refuse_row(row, "value", cause, remedy)
                failed.add(error.curve)

    def _with_basis(self, solved: Curves) -> dict[str, DiscountCurve]:
        """By index, and by currency with and without its basis."""
        bases: dict[str, DiscountCurve] = {}
        for currency, parent in self._links.parents.items():
            basis, link = bases.get(parent), link_name(currency, parent)
            if ratio := solved.get(link):
                power = 1 if link.startswith(currency) else -1
                own = DiscountCurve(ratio.times, power * ratio.log_discounts)
                basis = basis.scaled(own) if basis else own
            if basis:
                bases[currency] = basis
        curves = {name: curve for name, curve in solved.items() if "-" in name}
        for currency, name in self._discounting.items():
            if name in solved and currency in bases:
                curves[domestic_curve(currency)] = solved[name]
                curves[currency] = solved[name].scaled(bases[currency])
            elif name in solved:
                curves[currency] = solved[name]
        return curves

    def _of_wanted(self, curves: Curves) -> dict[str, DiscountCurve]:
        kept = curves.keys() & self._wanted
        return {name: curves[name] for name in sorted(curves) if name[:3] in kept}

    def _prices(self, values: Floats, curves: Curves) -> dict[str, float]:
        prices = self._rates.prices(values, curves)
        return {currency: prices[currency] for currency in self._wanted if currency in prices}

    def _report_gaps(self, curves: Curves) -> None:
        snapshot = self._snapshot
        for currency in (own for own in self._wanted if own not in self._discounting):
            if not any(name.upper().startswith(f"{currency}-") for name in snapshot.doubtful):
                remedy = f"Add rows like zero,{currency},5Y,0.025, or its overnight index's quotes"
                snapshot.report_missing(f"rates:{currency}", "discount curve", remedy)
        self._rates.check(self._wanted, curves)

    def _warn(self) -> None:
        snapshot = self._snapshot
        for link in (own for own in self._links.spare if {*own.split("/")} <= {*self._wanted}):
            row = min(int(rows.min()) for rows in self._quoted[link].values())
            cause = (
                f"the points and basis of {link} are not used, as other pairs' quotes imply them"
            )
            snapshot.table.warn_row(row, "name", cause, "Remove them, or another pair's")
        points = (
            (name, rows[0]) for (kind, name), rows in snapshot.quotes.items() if kind == "fx_points"
        )
        for name, row in points:
            if not self._rates.outright((name[:3], name[3:]), snapshot.values):
                cause = f"the points of {name} are not used, as it has no rate"
                snapshot.table.warn_row(row, "name", cause, "Correct it, or add its fx_spot row")
        for curve in self._conditions:
            check = curve_checks.warn_of_wide_basis if "/" in curve else curve_checks.warn_of_spikes
            check(snapshot, self._rows[curve], self._solved[curve])
            if curve in self._links.donors:
                curve_checks.factors_suit(snapshot, self._rows[curve], self._solved[curve])

    def after(self, values: Floats) -> tuple[dict[str, DiscountCurve], dict[str, float]]:
        """At slightly other values of the rows, to first order: the curves that move, and `fx`.

        Raises BadQuote.
        """
        moved = set(np.flatnonzero(values != self._snapshot.values).tolist())
        given = {
            name: self._stated(self._rows[name], values)
            for name in self._given
            if not moved.isdisjoint(self._rows[name])
        }
        conditions: dict[str, list[Condition]] = {}
        for name, at in {place for row in moved for place in self._readers.get(row, ())}:
            own = conditions.setdefault(name, list(self._conditions[name]))
            own[at] = self._instruments.condition(name, self._rows[name][at], values)
        every = self._with_basis(self._refit.after(conditions, given))
        names = {
            name
            for name, old in self.curves.items()
            if not np.array_equal(old.log_discounts, every[name].log_discounts)
        }
        names |= {domestic_curve(name) for name in names} & self.curves.keys()
        names |= {name[:3] for name in names if name == domestic_curve(name[:3])}
        return {name: every[name] for name in sorted(names)}, self._prices(values, every)

    @cached_property
    def _refit(self) -> CurveRefit:
        return CurveRefit(self._conditions, self._solved)

    @cached_property
    def _readers(self) -> dict[int, list[tuple[str, int]]]:
        """By row, the curve and the position of each condition that reads its value."""
        readers: dict[int, list[tuple[str, int]]] = {}
        for name in self._conditions:
            for at, row in enumerate(self._rows[name]):
                for read in self._instruments.inputs(name, row):
                    readers.setdefault(read, []).append((name, at))
        return readers
