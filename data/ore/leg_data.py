"""A Fixed or Floating LegData, period by period, before any of it is written."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

from xvacube.data.ore.elements import Element, Refusal
from xvacube.data.ore.names import parse_day_count, read_currency, read_index
from xvacube.data.ore.notionals import read_notionals, stepped
from xvacube.data.ore.record import Record
from xvacube.data.ore.schedule_data import Schedule, payment_dates, payment_rule, read_schedule_data
from xvacube.pricing.dates.conventions import Observation, parse_lag
from xvacube.pricing.dates.day_counts import ICMA
from xvacube.pricing.dates.indices import Index

USUAL_RATE = 0.2
_A_YEAR_OR_SO = 1.1


class Period(NamedTuple):
    """`rate` is the fixed rate, or the spread. The bounds are on the whole coupon's rate."""

    start: date
    end: date
    pay: date
    notional: float
    accrual: float
    rate: float
    gearing: float = 1.0
    cap: float | None = None
    floor: float | None = None


@dataclass(frozen=True)
class Fixing:
    """How a floating leg reads its index. `given` has its own fixings, as date:rate;...

    `sub_periods` is the business-day rule of a term rate's, if it has them. They are averaged or
    compounded as the `observation` says.
    """

    days: int = 0
    observation: Observation = field(default_factory=Observation)
    in_arrears: bool = False
    sub_periods: str = ""
    spread_compounds: bool = False
    given: str = ""


@dataclass(frozen=True)
class LegData:
    """A fixed leg has no `index`. A `naked` leg pays only the options in its bounds."""

    element: Element
    paid: bool
    currency: str
    schedule: Schedule
    periods: tuple[Period, ...]
    index: Index | None = None
    fixing: Fixing = field(default_factory=Fixing)
    naked: bool = False

    @property
    def sign(self) -> float:
        return -1.0 if self.paid else 1.0

    @cached_property
    def day_count(self) -> str:
        """Its canonical name. Refuses one that only ORE has."""
        return self.element["DayCounter"].parsed(parse_day_count)


def read_leg_data(element: Element, record: Record) -> LegData:
    read = element["LegType"].choice({"Fixed": _fixed, "Floating": _floating})
    schedule, currency = read_periods(element, record), read_currency(element["Currency"])
    return read(LegData(element, element["Payer"].flag(), currency, schedule, ()), record)


def side_of(leg: Element) -> float:
    """1 if the bank receives a leg, and -1 if it pays."""
    return -1.0 if leg["Payer"].flag() else 1.0


def read_periods(leg: Element, record: Record) -> Schedule:
    """The schedule of a leg that must have a period."""
    schedule = read_schedule_data(leg["ScheduleData"], record)
    if len(schedule.dates) < 2:
        raise Refusal(leg["ScheduleData"], "it has only one date", "Give a start and an end")
    return schedule


def read_rates(
    parent: Element, tag: str, schedule: Schedule, record: Record, default: str = ""
) -> list[float]:
    """By period, with a warning if they look like percentages."""
    rates = stepped(parent, tag, schedule, default)
    if (largest := max(rates, key=abs)) and abs(largest) > USUAL_RATE:
        record.warn(parent, f"{largest:g} is read as {largest:.0%} a year")
    return rates


def _fixed(leg: LegData, record: Record) -> LegData:
    element, schedule, dates = leg.element, leg.schedule, leg.schedule.dates
    rates = read_rates(element["FixedLegData"]["Rates"], "Rate", schedule, record)
    accruals = schedule.accruals(element["DayCounter"])
    if last := element["LastPeriodDayCounter"]:
        accruals[-1] = schedule.accruals(last)[-1]
    interest = [rate * accrual for rate, accrual in zip(rates, accruals, strict=True)]
    pays = payment_dates(element, dates[1:], schedule.calendar, record)
    notionals = _notionals(element, schedule, interest)
    periods = map(Period, dates, dates[1:], pays, notionals, accruals, rates)
    return replace(leg, periods=tuple(periods))


def _floating(leg: LegData, record: Record) -> LegData:
    element, schedule, data = leg.element, leg.schedule, leg.element["FloatingLegData"]
    index = read_index(data["Index"], record)
    index = replace(index, calendar=index.calendar or schedule.calendar)
    if not (index.day_count or index.overnight):  # a name like XXX-IBOR-3M has no terms of its own
        index = replace(index, fixing_lag=_days(data["FixingDays"]))
    if leg.day_count == ICMA:
        raise Refusal(element["DayCounter"], f"{ICMA} is supported only on a fixed leg")
    if index.overnight and schedule.tenor == "1D" and schedule.calendar != index.calendar:
        cause = "a daily overnight leg is supported only on its index's calendar"
        raise Refusal(element["ScheduleData"], cause, f"Give it {index.calendar}")
    dates, calendar = schedule.dates, index.calendar if index.overnight else schedule.calendar
    periods = map(
        Period,
        dates,
        dates[1:],
        payment_dates(element, dates[1:], calendar, record),
        _notionals(element, schedule),
        schedule.accruals(element["DayCounter"]),
        read_rates(data["Spreads"], "Spread", schedule, record, "0"),
        stepped(data["Gearings"], "Gearing", schedule, "1"),
        read_bounds(data, "Cap", schedule, record),
        read_bounds(data, "Floor", schedule, record),
    )
    roll = payment_rule(element, calendar, record)[1]
    fixing = _overnight_fixing(data, index) if index.overnight else _term_fixing(data, index, roll)
    given = map(_own_fixing, data["HistoricalFixings"].all("Fixing"))
    fixing = replace(fixing, given=";".join(given))
    naked = data["NakedOption"].flag("false")
    leg = replace(leg, periods=tuple(periods), index=index, fixing=fixing, naked=naked)
    _warn_of_gaps(leg, index, record)
    return leg


def _warn_of_gaps(leg: LegData, index: Index, record: Record) -> None:
    """Of the terms that are valued here by other means than in ORE."""
    fixing, terms = leg.fixing, leg.fixing.observation
    spread = any(period.rate for period in leg.periods)
    geared = any(period.gearing != 1 for period in leg.periods)
    long_or_shifted = terms.shifted or max(own.accrual for own in leg.periods) > _A_YEAR_OR_SO
    in_advance = index.overnight and not fixing.in_arrears
    for present, what in (
        (fixing.in_arrears and not index.overnight, "a term rate in arrears"),
        (fixing.sub_periods, "a coupon with sub-periods"),
        (fixing.spread_compounds and spread and long_or_shifted, "a spread that compounds"),
        (
            in_advance and (terms.shifted or terms.lockout),
            "a rate in advance with a shift or cutoff",
        ),
        (index.exponential and (spread or geared), f"a spread or gearing on {index.name}"),
    ):
        if present:
            cause = f"{what} is not valued quite as in ORE, so the values may differ"
            record.warn(leg.element["FloatingLegData"], cause)


def _notionals(
    leg: Element, schedule: Schedule, interest: list[float] | None = None
) -> list[float]:
    """A leg that resets need not state its first. It is then 0."""
    if leg["Notionals"]["FXReset"] and not any(leg["Notionals"].all("Notional")):
        return [0.0] * (len(schedule.dates) - 1)
    return read_notionals(leg, schedule, interest)


def read_bounds(
    data: Element, tag: str, schedule: Schedule, record: Record
) -> Sequence[float | None]:
    """A Cap or a Floor for each period."""
    if not data[f"{tag}s"]:
        return [None] * len(schedule.dates)
    return read_rates(data[f"{tag}s"], tag, schedule, record)


def _days(element: Element, default: int = 0) -> int:
    return int(element.parsed(parse_lag, str(default)))


def _term_fixing(data: Element, index: Index, roll: str) -> Fixing:
    data.only(RateCutoff=0, Lookback="0D")
    data["LocalCapFloor"].flag("false")
    inner, averaged = data["HasSubPeriods"].flag("false"), data["IsAveraged"].flag("false")
    days = _days(data["FixingDays"], index.fixing_lag)
    if inner:
        data.only(IsInArrears=False, FixingDays=index.fixing_lag)
    elif averaged:
        raise Refusal(data["IsAveraged"], "a term rate is averaged only if it HasSubPeriods")
    compounds = data["IncludeSpread"].flag("false") and inner
    in_arrears = data["IsInArrears"].flag("false")
    return Fixing(days, Observation(averaged=averaged), in_arrears, roll * inner, compounds)


def _own_fixing(item: Element) -> str:
    if abs(rate := item.number()) >= 1:
        raise Refusal(item, f"{item.text} would be a rate of {rate:.0%}", "Write it as a decimal")
    return f"{item.attribute('fixingDate').day()}:{rate}"


def _overnight_fixing(data: Element, index: Index) -> Fixing:
    """FixingDays beyond the index's own are a lookback with no shift."""
    data.only(HasSubPeriods=False)
    data["TelescopicValueDates"].flag("false")
    bounded = bool(data["Caps"] or data["Floors"])
    if data["LocalCapFloor"].flag("false") and bounded:
        raise Refusal(data["LocalCapFloor"], "bounds on each day's fixing are not supported")
    days, lookback = _days(data["FixingDays"], index.fixing_lag), _days(data["Lookback"])
    shifted = data["ObservationShift"].flag("true") and lookback > 0
    earlier = max(days - index.fixing_lag, 0)
    if shifted and earlier:
        cause = "it is not supported beside a Lookback whose observations are shifted"
        raise Refusal(data["FixingDays"], cause)
    averaged = data["IsAveraged"].flag("false")
    observation = Observation(lookback + earlier, shifted, _days(data["RateCutoff"]), averaged)
    compounds = data["IncludeSpread"].flag("false") and not averaged
    in_arrears = data["IsInArrears"].flag("true")
    return Fixing(days - earlier, observation, in_arrears, spread_compounds=compounds)
