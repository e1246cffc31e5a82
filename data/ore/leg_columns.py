"""A regular Fixed or Floating leg as the columns of trades.csv."""

from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from xvacube.data.ore.elements import Element, Refusal
from xvacube.data.ore.leg_data import Fixing, LegData, read_leg_data
from xvacube.data.ore.names import parse_day_count
from xvacube.data.ore.record import Record, plain
from xvacube.data.ore.schedule_data import payment_dates
from xvacube.pricing.dates.conventions import CONVENTION_KEYS, TERM, ScheduleRule
from xvacube.pricing.dates.indices import Index
from xvacube.pricing.dates.own_tables import own_table
from xvacube.pricing.dates.schedules import build_periods

_RULES = {"Forward": "forward", "Backward": "backward", "Zero": "zero"}
_LONGEST_ROLL = timedelta(30)
_PLAIN_OVERNIGHT = {"lookback": 0, "observation_shift": "no", "lockout": 0, "averaging": "compound"}


@dataclass(frozen=True)
class LegColumns:
    """`shared` are the cells that serve all of a trade's legs, and `own` those of this one."""

    leg: LegData
    shared: dict[str, object]
    own: dict[str, object]

    @property
    def fixed(self) -> bool:
        return self.leg.index is None

    def write(self, row: Record, prefix: str = "") -> None:
        at = self.leg.element
        row.put(at, **self.shared, **{prefix + name: cell for name, cell in self.own.items()})
        if departure := _departure(self.leg):
            row.warn(at, departure)


def read_columns(element: Element, day: date, exchanged: bool = False) -> LegColumns:
    """Raises Refusal unless the columns give the periods that are unpaid on `day`.

    `exchanged` says whether the product's notional changes hands, at the start and at the end.
    """
    leg = read_leg_data(element, Record())
    _require_regular(leg, exchanged)
    start, end, rule = _schedule(leg, day)
    shared: dict[str, object] = {"start": start, "maturity": end, "calendar": rule.calendar}
    shared["business_day"] = rule.business_day
    if not rule.single_period:
        shared |= {"date_rule": rule.date_rule, "end_of_month": rule.end_of_month}
    periods = leg.periods[-(len(_dates(start, end, rule)) - 1) :]
    steps = (
        f"{b.start}:{plain(b.notional)}" for a, b in pairwise(periods) if a.notional != b.notional
    )
    side, rate = "float" if leg.index else "fixed", periods[0].rate
    own: dict[str, object] = {
        "currency": leg.currency,
        "notional": periods[0].notional,
        "notional_schedule": ";".join(steps),
        f"{side}_frequency": TERM if rule.single_period else rule.frequency,
        f"{side}_day_count": rule.day_count,
    }
    if leg.index is None:
        return LegColumns(leg, shared, own | {"fixed_rate": rate})
    own |= {"index": leg.index.name, "fixing_lag": leg.fixing.days, "spread": rate or ""}
    return LegColumns(leg, shared, own | _against_settings(leg.index))


def _against_settings(index: Index) -> dict[str, object]:
    """The cells that keep a table of the settings from changing how an overnight rate is read."""
    tables = {**own_table(index.currency), **own_table(index.name)} if index.overnight else {}
    return {key: cell for key, cell in _PLAIN_OVERNIGHT.items() if key in tables}


def _require_regular(leg: LegData, exchanged: bool) -> None:
    element, ends = leg.element, leg.schedule.dates[1:]
    element.without("Amortizations")
    element.only(NotionalPaymentLag=0)
    element["Notionals"].without("FXReset")
    exchanges = element["Notionals"]["Exchanges"]
    usual = Fixing(leg.fixing.days, in_arrears=bool(leg.index and leg.index.overnight))
    if (
        any(
            exchanges[f"Notional{t}Exchange"].flag("false") != exchanged
            for t in ("Initial", "Final")
        )
        or (exchanges["NotionalAmortizingExchange"].flag("false") and not exchanged)
        or payment_dates(element, ends, leg.schedule.calendar, Record()) != ends
        or {(own.rate, own.gearing, own.cap, own.floor) for own in leg.periods}
        != {(leg.periods[0].rate, 1, None, None)}
        or element["LastPeriodDayCounter"].parsed(parse_day_count, leg.day_count) != leg.day_count
        or leg.fixing != usual
        or leg.naked
    ):
        raise Refusal(element, "its coupons or exchanges are not those of a product")


def _schedule(leg: LegData, day: date) -> tuple[date, date, ScheduleRule]:
    """Where a FirstDate moves the dates, the schedule starts there, once that day has passed."""
    data, schedule = leg.element["ScheduleData"], leg.schedule
    data.without("Dates")
    rules = data["Rules"]
    month_end = rules["EndOfMonth"].flag("false")
    rule = ScheduleRule(
        calendar=schedule.calendar,
        business_day=schedule.business_day,
        date_rule=rules["Rule"].choice(_RULES, "Forward"),
        end_of_month=month_end,
        frequency=CONVENTION_KEYS["fixed_frequency"](schedule.tenor or TERM),
        day_count=leg.day_count,
        month_end_asked=month_end,
    )
    start, end = rules["StartDate"].day(), rules["EndDate"].day()
    starts = [(start, schedule.dates)]
    if rules["FirstDate"] and len(schedule.dates) > 2 and schedule.dates[1] <= day:
        starts.append((rules["FirstDate"].day(), schedule.dates[1:]))
    for first, dates in starts:
        if _dates(first, end, rule) == dates:
            return first, end, rule
    raise Refusal(rules, "its dates leave the regular schedule")


def _dates(start: date, end: date, rule: ScheduleRule) -> list[date]:
    origin = start - _LONGEST_ROLL
    first, last = (np.array([(day - origin).days]) for day in (start, end))
    periods = build_periods(origin, first, last, rule)
    return [origin + timedelta(int(days)) for days in (periods.start[0], *periods.end)]


def _departure(leg: LegData) -> str:
    """What a product takes otherwise than ORE does, if anything."""
    index, last = leg.index, leg.schedule.dates[-1]
    if leg.day_count == "30E/360 ISDA" and last.month == 2 and (last + timedelta(1)).day == 1:
        return "30E/360 ISDA to February's end"
    if index is None:
        return ""
    if index.exponential:
        return index.name
    if leg.fixing.days != index.fixing_lag:
        return "FixingDays that are not the index's"
    return "a calendar that is not the index's" * (index.calendar != leg.schedule.calendar)
