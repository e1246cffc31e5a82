"""A Fixed or Floating leg's coupons and principal, as a row for each period."""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import QuantLib as ql

from xvacube.data.ore.elements import Refusal
from xvacube.data.ore.fx_fixings import conversion, read_spot_rule
from xvacube.data.ore.leg_data import LegData, Period
from xvacube.data.ore.names import read_currency
from xvacube.data.ore.record import LegCell, Record
from xvacube.data.ore.schedule_data import moved, principal_dates
from xvacube.pricing.dates.calendars import quantlib_calendar
from xvacube.pricing.dates.day_counts import quantlib_day_count
from xvacube.pricing.dates.fx_dates import spot_lag
from xvacube.pricing.dates.indices import Index
from xvacube.pricing.dates.schedules import build_periods, sub_period_rule, tenor_ends
from xvacube.pricing.dates.tenor import Tenor

_Cells = dict[str, LegCell]


def add_leg(leg: LegData, record: Record) -> None:
    """Its coupons and its exchanges of notional."""
    if leg.element["Notionals"]["FXReset"]:
        _add_resetting(leg, record)
    else:
        add_coupons(leg, record)
        add_principal(leg, record)


def add_coupons(leg: LegData, record: Record, scale: float = 1.0) -> None:
    """On the side that the leg's Payer says, times `scale`."""
    for period in leg.periods:
        _add_coupon(leg, period, leg.sign * scale * period.notional, record, {})


def add_principal(leg: LegData, record: Record, scale: float = 1.0) -> None:
    """Whichever of the first notional, its changes and the last one the leg's Exchanges name."""
    initial, amortising, final = _exchanges(leg)
    notionals = [0.0, *(period.notional for period in leg.periods), 0.0]
    days = principal_dates(leg.element, leg.schedule.dates, record) if any(_exchanges(leg)) else []
    wanted = [initial, *[amortising] * (len(leg.periods) - 1), final]
    for day, (before, after), made in zip(days, pairwise(notionals), wanted, strict=False):
        record.add_payment(made * leg.sign * scale * (before - after), leg.currency, day)


def _exchanges(leg: LegData) -> tuple[bool, ...]:
    exchanges, times = leg.element["Notionals"]["Exchanges"], ("Initial", "Amortizing", "Final")
    return tuple(exchanges[f"Notional{time}Exchange"].flag("false") for time in times)


def _add_resetting(leg: LegData, record: Record) -> None:
    """Each period is a loan of the ForeignAmount at its fixing, but for a first that is stated."""
    notionals, reset = leg.element["Notionals"], leg.element["Notionals"]["FXReset"]
    pair = read_currency(reset["ForeignCurrency"]), leg.currency
    rule = read_spot_rule(reset["FXIndex"], pair, spot_lag(pair), record)
    record.pass_over(reset, "ORE does not read it either", "FixingDays", "FixingCalendar")
    initial, amortising, final = _exchanges(leg)
    dates = leg.schedule.dates
    if amortising or principal_dates(leg.element, dates, record) != dates:
        cause = "a notional that resets changes hands whole, and on its periods' own dates"
        raise Refusal(notionals, cause)
    lent = leg.sign * reset["ForeignAmount"].number()
    for at, period in enumerate(leg.periods):
        begins, ends = initial or at > 0, final or at < len(leg.periods) - 1
        stated = at == 0 and any(notionals.all("Notional"))
        fixed_on = moved(period.start, rule.calendar, -rule.lag)
        terms = {} if stated else conversion(pair[0], fixed_on, rule, record)
        size = leg.sign * period.notional if stated else lent
        if terms and leg.index:
            loan = ("", "initial", "final", "both")[begins + 2 * ends]
            _add_coupon(leg, period, size, record, terms, loan)
            continue
        _add_coupon(leg, period, size, record, terms)
        _add_known(-size * begins, leg.currency, period.start, record, terms)
        _add_known(size * ends, leg.currency, period.end, record, terms)


def _add_known(amount: float, currency: str, day: date, record: Record, reset: _Cells) -> None:
    if not reset:
        record.add_payment(amount, currency, day)
    elif amount:
        record.add_row("converted payment", currency, amount=amount, payment_date=day, **reset)


def _add_coupon(
    leg: LegData, period: Period, size: float, record: Record, reset: _Cells, loan: str = ""
) -> None:
    if (index := leg.index) is None:
        _add_known(size * period.rate * period.accrual, leg.currency, period.pay, record, reset)
        return
    if period.start >= period.end and not loan:
        return
    fixing, bounded = leg.fixing, period.cap is not None or period.floor is not None
    if (fixing.sub_periods and (bounded or reset)) or (leg.naked and reset):
        cause = "bounds, sub-periods and a notional that resets are not supported together"
        raise Refusal(leg.element["FloatingLegData"], cause)
    if period.cap is not None and period.floor is not None and period.cap < period.floor:
        raise Refusal(leg.element["FloatingLegData"], "a cap is below its floor", "Correct one")
    if bounded:
        _warn_of_other_bounds(leg, period, record)
    if fixing.sub_periods and fixing.observation.averaged:
        _add_average(leg, index, period, size, record)
        return
    terms = (
        _overnight_terms(leg, index, period) if index.overnight else _term_dates(leg, index, period)
    )
    if not loan and period.gearing == 0:
        amount = size * period.accrual * _bounded_spread(period, leg.naked)
        _add_known(amount, leg.currency, period.pay, record, reset)
        return
    if fixing.spread_compounds and period.rate:
        period = _with_compounded_spread(leg, index, period)
    if fixing.observation.shifted and fixing.in_arrears and period.accrual:
        period = _over_shifted_days(leg, index, period)
    terms |= _accrual_terms(leg, index, period) | reset | {"loan": loan}
    if leg.naked:
        # The bounded coupon less the plain one is a floor less a cap. A cap alone is held long.
        size *= bounded * (-1 if period.floor is None else 1)
        record.add_row("coupon", leg.currency, notional=-size, **terms)
    record.add_row("coupon", leg.currency, notional=size, **terms, **_index_bounds(period))


def _warn_of_other_bounds(leg: LegData, period: Period, record: Record) -> None:
    data = leg.element["FloatingLegData"]
    if leg.naked and period.gearing < 0:
        cause = "under a negative gearing, ORE may give a cap or floor the opposite sign"
        record.warn(data["Gearings"], cause)
    if leg.fixing.observation.shifted and leg.fixing.observation.lookback:
        cause = "ORE bounds a shifted rate over other days, so the values differ by a few bp"
        record.warn(data["Lookback"], cause)


def _bounded_spread(period: Period, naked: bool) -> float:
    plain = period.rate
    above = 0.0 if period.cap is None else max(plain - period.cap, 0.0)
    if period.floor is None:
        return above if naked else plain - above
    return max(period.floor - plain, 0.0) - above + (0.0 if naked else plain)


def _index_bounds(period: Period) -> _Cells:
    """The bounds on the index that give those on the coupon."""
    cap, floor = (
        None if bound is None or not period.gearing else (bound - period.rate) / period.gearing
        for bound in (period.cap, period.floor)
    )
    cap, floor = (cap, floor) if period.gearing > 0 else (floor, cap)
    return {"cap_rate": cap, "floor_rate": floor}


def _accrual_terms(leg: LegData, index: Index, period: Period) -> _Cells:
    return {
        "index": index.name,
        "calendar": index.calendar,
        "day_count": leg.day_count,
        "start": period.start,
        "end": period.end,
        "payment_date": period.pay,
        "spread": period.rate,
        "gearing": period.gearing,
        "own_fixings": leg.fixing.given,
    }


def _period_before(leg: LegData, period: Period) -> date:
    """Its start. Before the first period it is a tenor long, or else as long as the first."""
    schedule = leg.schedule
    if at := bisect_left(schedule.dates, period.start):
        return schedule.dates[at - 1]
    start = period.start - (period.end - period.start)
    start = Tenor.parse(schedule.tenor).after(period.start, -1) if schedule.tenor else start
    return moved(start, schedule.calendar, 0, "preceding")


def _overnight_terms(leg: LegData, index: Index, period: Period) -> _Cells:
    """Every term is written out, so that no table in the settings changes the trade.

    A rate that is not in arrears is that of the period before.
    """
    observation, in_arrears = leg.fixing.observation, leg.fixing.in_arrears
    start = period.start if in_arrears else _period_before(leg, period)
    return {
        "rate_start": moved(start, index.calendar, 0, "preceding")
        if observation.shifted
        else start,
        "rate_end": period.end if in_arrears else period.start,
        "fixing_lag": str(leg.fixing.days),
        "lookback": str(observation.lookback),
        "observation_shift": "yes" if observation.shifted else "no",
        "lockout": str(observation.lockout),
        "averaging": "arithmetic" if observation.averaged else "compound",
    }


def _term_dates(leg: LegData, index: Index, period: Period) -> _Cells:
    """The rate runs from its fixing's spot date to that of the next, or else for its own tenor."""
    fixing, calendar = leg.fixing, index.calendar
    lag: _Cells = {"fixing_lag": str(index.fixing_lag), "in_arrears": "yes" * fixing.in_arrears}
    if fixing.sub_periods and not fixing.observation.averaged:
        return lag | {"sub_periods": fixing.sub_periods}
    day = period.end if fixing.in_arrears else period.start
    fixed_on = moved(day, calendar, -fixing.days, "preceding")
    start = moved(fixed_on, calendar, index.fixing_lag)
    if fixing.in_arrears or fixing.sub_periods:
        end = tenor_end(index, start)
    else:
        end = moved(moved(period.end, calendar, -fixing.days), calendar, index.fixing_lag)
        end = end if end > start else moved(start, calendar, 1)
    return lag | {"fixing_date": fixed_on, "rate_start": start, "rate_end": end}


def tenor_end(index: Index, start: date) -> date:
    """The end of a term index's own period."""
    origin = np.zeros(1, np.int64)
    return start + timedelta(int(tenor_ends(start, origin, index)[0]))


def _sub_periods(leg: LegData, index: Index, period: Period) -> Iterator[Period]:
    rule = sub_period_rule(index, leg.fixing.sub_periods, leg.day_count)
    span = np.array([0]), np.array([(period.end - period.start).days])
    inner = build_periods(period.start, *span, rule, past=True)
    for first, last, accrual in zip(inner.start, inner.end, inner.accrual, strict=True):
        start, end = (period.start + timedelta(int(days)) for days in (first, last))
        yield period._replace(start=start, end=end, accrual=float(accrual))


def _add_average(leg: LegData, index: Index, period: Period, size: float, record: Record) -> None:
    """A coupon for each sub-period, all paid on one day."""
    spread = period.rate * (period.gearing if leg.fixing.spread_compounds else 1.0)
    for inner in _sub_periods(leg, index, period._replace(rate=spread)):
        terms = _term_dates(leg, index, inner) | _accrual_terms(leg, index, inner)
        record.add_row("coupon", leg.currency, notional=size, **terms)


def _over_shifted_days(leg: LegData, index: Index, period: Period) -> Period:
    """In ORE the rate accrues for the shifted days, and a plain spread for the period's own."""
    first = moved(period.start, index.calendar, 0, "preceding")
    back = -leg.fixing.observation.lookback
    window = [ql.Date.from_date(moved(day, index.calendar, back)) for day in (first, period.end)]
    own, of_index = (
        quantlib_day_count(name).yearFraction(*window)
        for name in (leg.day_count, index.day_count or leg.day_count)
    )
    scale = own / period.accrual
    cap, floor = (None if bound is None else bound * scale for bound in (period.cap, period.floor))
    spread = period.rate * (scale if leg.fixing.spread_compounds else own / of_index)
    return period._replace(gearing=period.gearing * scale, rate=spread, cap=cap, floor=floor)


def _with_compounded_spread(leg: LegData, index: Index, period: Period) -> Period:
    """The same coupon with a plain spread.

    A spread that compounds to k over n sub-periods earns the index's growth G in all but one of
    them. That adds (k - 1) G^(1 - 1/n) to G, which is taken as linear in G.
    """
    if index.overnight:
        days = map(ql.Date.from_date, (period.start, period.end))
        count = max(quantlib_calendar(index.calendar).businessDaysBetween(*days), 1)
    else:
        count = len(list(_sub_periods(leg, index, period)))
    data = leg.element["FloatingLegData"]
    if period.cap is not None or period.floor is not None or period.gearing != 1:
        raise Refusal(data["IncludeSpread"], "it is not supported with bounds or a gearing")
    gain = (1 + period.rate * period.accrual / count) ** count - 1
    return period._replace(rate=gain / period.accrual, gearing=1 + gain * (1 - 1 / count))
