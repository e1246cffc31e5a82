"""Each risk factor's curves or prices, over a book's snapshots."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from xvacube.data.market.credit_curves import STANDARD_KINDS, rough_standard_hazard
from xvacube.data.market.quoted_curves import QuotedCurves
from xvacube.data.market.rate_curves import BASIS_KINDS, RATE_KINDS, currency_of, quoted_currencies
from xvacube.data.market.snapshot import Snapshot, read_snapshot
from xvacube.data.problems import Findings
from xvacube.data.settings.schema import Settings
from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats
from xvacube.pricing.calibration.history import CREDIT_TENOR
from xvacube.pricing.market.curves import DiscountCurve, HazardCurve
from xvacube.pricing.market.today import Fixings, domestic_curve

_Reading = tuple[str, DiscountCurve | float, tuple[float, ...]]
"""A factor, its curve or level, and the quotes behind that."""


@dataclass(frozen=True)
class Series:
    """One factor on the days that quote it: discount curves for rates, or else levels.

    A level is a price, or a name's average hazard rate over `CREDIT_TENOR`.
    """

    days: list[date] = field(default_factory=list)
    curves: list[DiscountCurve] = field(default_factory=list)
    levels: list[float] = field(default_factory=list)
    distinct_quotes: set[tuple[float, ...]] = field(default_factory=set)

    @property
    def times(self) -> Floats:
        """Years from an origin that all series share."""
        return np.array([day.toordinal() for day in self.days]) / DAYS_PER_YEAR


def read_history(
    files: Mapping[date, str],
    fixings: Callable[[date], Mapping[str, Fixings]],
    settings: Settings,
    findings: Findings,
) -> dict[str, Series]:
    """By factor, all that the snapshots quote. A bad row is a problem; an absent one is not.

    `fixings` gives those known on a day.
    """
    history: dict[str, Series] = {}
    for day, file in sorted(files.items()):
        found = settings.inputs.applied_to(Findings())
        snapshot = read_snapshot(file, day, found)
        unreadable = len(found.problems)
        for factor, value, quotes in (*_market(snapshot, settings, fixings), *_credit(snapshot)):
            series = history.setdefault(factor, Series())
            series.days.append(day)
            series.distinct_quotes.add(quotes)
            if isinstance(value, DiscountCurve):
                series.curves.append(value)
            else:
                series.levels.append(value)
        findings.problems.extend(found.problems[:unreadable])
        findings.problems.extend(problem for problem in found.problems[unreadable:] if problem.row)
        findings.warnings.extend(found.warnings)
    return history


def _market(
    snapshot: Snapshot, settings: Settings, fixings: Callable[[date], Mapping[str, Fixings]]
) -> Iterator[_Reading]:
    """A currency's curve is that for collateral in itself."""
    quotes, reporting = snapshot.quotes, settings.currency
    rates = sorted(key for key in quotes if key[0] in RATE_KINDS)
    known = fixings(snapshot.day) if any(kind == "future" for kind, _ in rates) else {}
    currencies = quoted_currencies(snapshot)
    quoted = QuotedCurves(
        snapshot, reporting, {reporting, *currencies}, settings.conventions, known
    )
    for currency in currencies & quoted.curves.keys():
        keys = [key for key in rates if currency_of(key[1]) == currency]
        keys = [key for key in keys if key[1] == currency] or keys
        keys = keys or [key for key in quotes if key[0] in BASIS_KINDS and currency in key[1]]
        values = tuple(value for key in keys for value in snapshot.values[quotes[key]])
        curve = quoted.curves.get(domestic_curve(currency), quoted.curves[currency])
        yield f"rates:{currency}", curve, values
    for currency, price in quoted.fx.items():
        if currency != reporting:
            yield f"fx:{currency}", price, (price,)
    for (kind, name), rows in quotes.items():
        if kind == "equity":
            yield f"equity:{name}", float(snapshot.values[rows[0]]), tuple(snapshot.values[rows])


def _credit(snapshot: Snapshot) -> Iterator[_Reading]:
    """A CDS spread stands for the hazard rate spread / (1 - recovery)."""
    for (kind, name), rows in snapshot.quotes.items():
        times, values = snapshot.days[rows] / DAYS_PER_YEAR, snapshot.values[rows]
        hazard = 0.0
        if kind == "hazard":
            curve = HazardCurve(times, values) if times[0] else HazardCurve.flat(values[0])
            hazard = float(curve.cumulative(CREDIT_TENOR)) / CREDIT_TENOR
        elif kind == "cds" and ("recovery", name) in snapshot.quotes:
            loss = 1.0 - float(snapshot.values[snapshot.quotes["recovery", name][0]])
            hazard = float(np.interp(CREDIT_TENOR, times, values)) / loss if loss else 0.0
        elif kind in STANDARD_KINDS:
            hazard = rough_standard_hazard(snapshot, kind, name, CREDIT_TENOR)
        if hazard > 0:
            read = times.searchsorted(CREDIT_TENOR) + 1
            yield f"credit:{name}", hazard, tuple(values[:read])
