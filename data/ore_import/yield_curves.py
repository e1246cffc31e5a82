"""Discount and projection curves, from the discount factors that ORE reports."""

import math

import numpy as np

from xvacube.data.ore_import.dates import days_after, years_to
from xvacube.data.ore_import.documents import Node
from xvacube.data.ore_import.indices import rate_index
from xvacube.data.ore_import.interpolation import TOLERANCE, enough_days, log_discounts_at
from xvacube.data.ore_import.notes import Unmapped
from xvacube.data.ore_import.ore_run import OreRun, Row
from xvacube.data.ore_import.reports import CALIBRATION, Points
from xvacube.data.problems import InputError, Problem, name_some
from xvacube.pricing.arrays import DAYS_PER_YEAR
from xvacube.pricing.market.curves import DiscountCurve

_DERIVED_SEGMENTS = (
    *("ZeroSpread", "DiscountRatio", "FittedBond", "WeightedAverage"),
    *("YieldPlusDefault", "IborFallback", "BondYieldShifted"),
)
"""The curves that ORE does not interpolate between the dates that it reports."""
_PARTS = {
    "ZeroSpread": {"ReferenceCurve": 1},
    "IborFallback": {"RfrCurve": 1},
    "DiscountRatio": {"BaseCurve": 1, "NumeratorCurve": 1, "DenominatorCurve": -1},
}
"""The power to which each curve enters those that are a product of others."""
Curves = dict[str, DiscountCurve]


def check_report_is_current(run: OreRun) -> None:
    """Refuse a calibration report of another date, and note one from other quotes."""
    report = run.calibration
    for kind, name, result in report.series:
        if (kind, result) == ("yieldCurve", "time"):
            days, time = min(report.series[kind, name, result].items())
            if not _fits_a_day_count(run, name, days, time):
                cause = f"its curves do not start on {run.day}, so it is from another run"
                remedy = f"Run ORE on {run.master.file} again"
                raise InputError([Problem(str(report.file), None, None, cause, remedy)])
    quoted = run.quotes.values
    moved = [
        name
        for name, value in report.quotes.items()
        if name in quoted and not math.isclose(value, quoted[name], rel_tol=1e-6, abs_tol=1e-6)
    ]
    if moved:
        cause = f"it was made from other quotes than the market data's ({name_some(moved)})"
        remedy = f"Run ORE on {run.master.file} again"
        raise InputError([Problem(str(report.file), None, None, cause, remedy)])


def _fits_a_day_count(run: OreRun, name: str, days: int, time: float) -> bool:
    """True too for a curve whose day count cannot be told, such as that of dividends."""
    try:
        day_count = _day_count(run.curve_config("YieldCurves", name))
        return days >= 0 and abs(years_to(run.day, np.array([days]), day_count)[0] - time) < 1e-3
    except Unmapped:
        return True


def import_curves(run: OreRun) -> tuple[Curves, list[Row]]:
    """The curves of the book's currencies and of their indices, by our names.

    An index in use that has no curve gets one of the rows, with no value. A run refuses that,
    where the index would otherwise be projected on the discount curve. A currency with no
    discount curve has none of its indices' either, or a run would discount on the overnight one.
    """
    curves, blanks, unused = Curves(), list[Row](), list[str]()
    for currency in run.currencies:
        with run.notes.or_supply(
            f"The discount curve of {currency}", "Or add its curves to the market file"
        ):
            curves[currency] = discount_curve(run, currency)
    for theirs in sorted({*run.roles("IndexForwardingCurves"), *run.mentions.indices}):
        ours = rate_index(theirs)
        if theirs[:3] not in curves or ours is None:
            unused += [theirs] * (theirs not in run.mentions)
        elif theirs in run.mentions:
            remedy = (
                "Or fill in the market file's empty row. Without that row the index is projected "
                "on the discount curve"
            )
            with run.notes.or_supply(f"The curve of {ours}", remedy):
                curves[ours] = _named_curve(run, "IndexForwardingCurves", _listed_as(run, theirs))
            blanks += [Row("zero", ours, "1Y", None)] * (ours not in curves)
        elif ours not in curves:
            try:
                curves[ours] = _named_curve(run, "IndexForwardingCurves", theirs)
            except Unmapped:
                unused.append(theirs)
    if unused:
        run.notes.add("left out", "Index curves that no trade names", ", ".join(unused))
    return curves, [row for row in blanks if row.name not in curves]


def curve_rows(run: OreRun, curves: Curves) -> list[Row]:
    """A discount factor for each pillar."""
    return [
        Row("discount", name, run.iso(round(time * DAYS_PER_YEAR)), math.exp(logarithm))
        for name, curve in curves.items()
        for time, logarithm in zip(curve.times, curve.log_discounts, strict=True)
    ]


def _listed_as(run: OreRun, index: str) -> str:
    """The name of an index in todaysmarket.xml, where it may be spelt otherwise."""
    listed = run.roles("IndexForwardingCurves")
    alike = (name for name in listed if rate_index(name) == rate_index(index))
    return index if index in listed else next(alike, index)


def discount_curve(run: OreRun, currency: str) -> DiscountCurve:
    """Raises Unmapped."""
    return _named_curve(run, "DiscountingCurves", currency)


def _named_curve(run: OreRun, group: str, name: str) -> DiscountCurve:
    return yield_curve(run, run.role(group, name), run.samples_of(group, name))


def yield_curve(
    run: OreRun, specification: str, samples: Points, above: tuple[str, ...] = ()
) -> DiscountCurve:
    """The curve of `Yield/EUR/ID`, held against its `samples` in curves.csv. Raises Unmapped.

    `above` are the curves that are being built on this one.
    """
    name = specification.rpartition("/")[2]
    if name in above:
        raise Unmapped(f"{name} rests on itself")
    reported = run.calibration.points("yieldCurve", name, "discountFactor")
    pillars = {days: factor for days, factor in reported.items() if factor > 0}
    if not pillars and not samples:
        raise Unmapped(
            f"{CALIBRATION} lacks {name}. ORE reports a curve only if the run built it and "
            "the configuration 'default' of todaysmarket.xml names it, so name it there as a "
            "YieldCurve and run ORE again"
        )
    try:
        if not pillars:
            raise Unmapped(f"{CALIBRATION} lacks it")
        config = run.curve_config("YieldCurves", specification)
        curve = _rebuilt(run, config, pillars, (*above, name))
    except Unmapped as reason:
        known = pillars | samples
        detail = (
            f"{reason}. It is log-linear here between the {len(known)} discount factors that ORE "
            f"reports, which end on {run.iso(max(known))}"
        )
        run.notes.add("differs", f"The curve {name}", detail)
        return through(known)
    if (gap := _largest_gap(curve, samples)) <= 10 * TOLERANCE:
        return _ending_on(curve, samples)
    detail = (
        f"ORE's curves.csv is up to {gap * 1e4:,.1f} basis points from its pillars, as when an "
        f"index has fallen back on another. The book follows that file to {run.iso(max(samples))}, "
        "and then the pillars' forward rates"
    )
    run.notes.add("differs", f"The curve {name}", detail)
    return _continued(samples, curve)


def _continued(samples: Points, curve: DiscountCurve) -> DiscountCurve:
    """Through the samples, and then along a curve's forward rates."""
    near = through(samples)
    end = near.times[-1]
    later = np.append(curve.times[curve.times > end], max(end, curve.times[-1]) + 1)
    beyond = near.log_discounts[-1] + curve.log_discount(later) - curve.log_discount(end)
    return DiscountCurve(np.append(near.times, later), np.append(near.log_discounts, beyond))


def _ending_on(curve: DiscountCurve, samples: Points) -> DiscountCurve:
    """Beyond the last pillar its rounding grows, and the last sample has more digits."""
    if (end := max(samples, default=0) / DAYS_PER_YEAR) <= curve.times[-1] + 1:
        return curve
    exact = math.log(samples[max(samples)])
    return DiscountCurve(np.append(curve.times, end), np.append(curve.log_discounts, exact))


def through(factors: Points) -> DiscountCurve:
    """The log-linear curve through some discount factors."""
    days = sorted(factors)
    return DiscountCurve(np.array(days) / DAYS_PER_YEAR, np.log([factors[own] for own in days]))


def _rebuilt(run: OreRun, config: Node, pillars: Points, above: tuple[str, ...]) -> DiscountCurve:
    """A curve that is made of others has their pillars, and any other has its own."""
    segment = next((own for own in config.all("Segments/*") if own.tag in _DERIVED_SEGMENTS), None)
    if segment is None:
        return _resampled(run, config, pillars)
    if segment.tag not in _PARTS:
        raise Unmapped(f"ORE builds it by {segment.tag}")
    curve = through({1: 1.0})
    for tag, power in _PARTS[segment.tag].items():
        part = yield_curve(run, segment[tag].text, {}, above)
        curve = curve.scaled(DiscountCurve(part.times, power * part.log_discounts))
    if segment.tag == "ZeroSpread":
        curve = curve.scaled(_spread(run, config, segment))
    elif segment.tag == "IborFallback":  # its spread is fixed, so a few dates show it
        spread = {d: own / float(curve.discount(d / DAYS_PER_YEAR)) for d, own in pillars.items()}
        curve = curve.scaled(through(spread))
    if _largest_gap(curve, pillars) > 10 * TOLERANCE:
        raise Unmapped(f"its {segment.tag} does not give the discount factors that ORE reports")
    return curve


def _spread(run: OreRun, config: Node, segment: Node) -> DiscountCurve:
    """The factor of zero spreads that are linear between their dates, and flat beyond."""
    quotes = run.quotes.listed([own.text for own in segment.all("Quotes/Quote")])
    spreads = {days_after(run.day, name.rpartition("/")[2]): quotes[name] for name in quotes}
    if not spreads or min(spreads) <= 0:
        raise Unmapped("its spreads are not in the market data, or are not for later dates")
    days = np.array(sorted(spreads))
    every = np.arange(days[-1] + int(DAYS_PER_YEAR) + 1)
    rates = np.interp(every, days, [spreads[own] for own in days])
    daily = -rates * years_to(run.day, every, _day_count(config))
    kept = enough_days(daily, days)
    return DiscountCurve(kept / DAYS_PER_YEAR, daily[kept])


def _resampled(run: OreRun, config: Node, pillars: Points) -> DiscountCurve:
    if config["Report/PillarDates"] or run.curve_configs["ReportConfiguration/YieldCurves"]:
        raise Unmapped("ORE is set to report it on other dates than its pillars")
    if config["ExcludeT0FromInterpolation"].flag():
        raise Unmapped("ORE leaves today out of its interpolation")
    variable = config["InterpolationVariable"].text or "Discount"
    method = config["InterpolationMethod"].text or ("Linear" if variable == "Zero" else "LogLinear")
    beyond = config["ExtrapolationMethod"].text or "ContinuousForward"
    if beyond != "ContinuousForward" and (variable, method) != ("Discount", "LogLinear"):
        raise Unmapped(f"ORE extrapolates it by {beyond}")
    days = np.array(list(pillars))
    times = years_to(run.day, np.arange(days[-1] + int(DAYS_PER_YEAR) + 1), _day_count(config))
    if (np.diff(times[days], prepend=0.0) <= 0).any():
        raise Unmapped("its day count gives two pillars one time")
    daily = log_discounts_at(times, times[days], np.log(list(pillars.values())), variable, method)
    kept = enough_days(daily, days)
    return DiscountCurve(kept / DAYS_PER_YEAR, daily[kept])


def _day_count(config: Node) -> str:
    return config["YieldCurveDayCounter"].text or "A365"


def _largest_gap(curve: DiscountCurve, samples: Points) -> float:
    """In the logarithm of a discount factor."""
    ours = curve.log_discount(np.array(list(samples)) / DAYS_PER_YEAR)
    return float(np.abs(ours - np.log(list(samples.values()))).max(initial=0.0))
