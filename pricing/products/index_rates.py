"""The index rate of each floating period, as a part that is known and a claim."""

from dataclasses import dataclass, replace

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.claims.claim import NEVER
from xvacube.pricing.claims.overnight_coupon import (
    OvernightAverages,
    OvernightClaims,
    OvernightCoupons,
)
from xvacube.pricing.claims.term_coupon import TermCoupons
from xvacube.pricing.dates.business_days import advance_days
from xvacube.pricing.dates.calendars import holidays_added
from xvacube.pricing.dates.conventions import Convention, Observation
from xvacube.pricing.dates.indices import Index, find_index
from xvacube.pricing.dates.schedules import fixing_days, stub_ends, tenor_ends, year_fractions
from xvacube.pricing.products.compounding import FixedDays
from xvacube.pricing.products.fixings import past_fixings, report_missing
from xvacube.pricing.products.legs import Schedules, warn_of_unknown_holidays
from xvacube.pricing.products.product import TermsError

_NO_LENGTH = 1e-12


@dataclass(frozen=True)
class IndexRates:
    """Each period's rate is `known`, plus for those `ahead` `scales` times a row of `claims`.

    `known` is NaN where a fixing is missing. A `blended` rate is one of a stub's two.
    """

    dates: Schedules
    known: Floats
    ahead: Flags
    claims: TermCoupons | OvernightClaims
    scales: Floats
    blended: bool = False


def index_rates(dates: Schedules, convention: Convention) -> list[IndexRates]:
    """A term index fixes before each period and is forecast over it, unless a stub names others."""
    index, trades = convention.index, dates.trades
    if index.calendar != dates.rule.calendar:
        warn_of_unknown_holidays(trades, index.calendar)
    if index.overnight:
        if trades.text("stub_index"):
            cause = f"{index.name} is an overnight rate, which suits a period of any length"
            raise TermsError("stub_index", cause, "leave it empty")
        return [_overnight_rates(dates, index, convention.observation)]
    if not trades.text("stub_index"):
        return [_term_rates(dates, index, dates.periods.end)]
    regular = dates.only(~(stubs := _stubs(dates)))
    return [
        _term_rates(regular, index, regular.periods.end),
        *_stub_rates(dates.only(stubs), index),
    ]


def _term_rates(dates: Schedules, index: Index, ends: Ints) -> IndexRates:
    starts, today = dates.periods.start, dates.trades.valuation_date
    return term_rates(dates, index, starts, ends, fixing_days(today, starts, index))


def term_rates(dates: Schedules, index: Index, starts: Ints, ends: Ints, fix: Ints) -> IndexRates:
    """Each period's rate fixes on its one of `fix`, and is forecast from its start to its end."""
    periods, today = dates.periods, dates.trades.valuation_date
    rates = past_fixings(dates, index.name, fix)
    ahead = np.isnan(rates) & (fix >= 0)
    days = (own[ahead] for own in (starts, ends, fix))
    coupons = TermCoupons(dates.currency, periods.pay[ahead], index.name, *days)
    fractions = year_fractions(today, starts, ends, index.day_count)
    scales = 1.0 / np.maximum(fractions, _NO_LENGTH)
    return IndexRates(dates, np.where(ahead, 0.0, rates), ahead, coupons, scales)


def _stubs(dates: Schedules) -> Flags:
    """The periods that are stubs. A trade that never had one gets a warning."""
    trades, periods = dates.trades, dates.periods
    holders = np.unique(dates.patterns, return_index=True)[1]
    starts, maturities = (trades.days(column)[holders] for column in ("start", "maturity"))
    ends = stub_ends(trades.valuation_date, starts, maturities, dates.rule)
    cause = "it has no effect, since the floating leg has no stub"
    trades.caution(
        ~(ends[:, 0] | ends[:, 1])[dates.patterns], "stub_index", cause, "check the dates"
    )
    first, last = ends[periods.schedule].T
    return (first & (periods.number == 0)) | (last & (periods.number == periods.count - 1))


def _stub_rates(stubs: Schedules, index: Index) -> list[IndexRates]:
    """Each index is forecast over its own tenor. Two are weighted linearly in calendar days."""
    trades, periods, indices = stubs.trades, stubs.periods, []
    for own in map(find_index, trades.text("stub_index").split(";")):
        if own.currency != index.currency:
            cause = f"{own.name} is not an index of {index.currency}"
            raise TermsError("stub_index", cause, "name another tenor of the leg's index")
        calendar = own.calendar if own.calendar and index.calendar != "none" else index.calendar
        day_count = own.day_count or index.day_count
        indices.append(
            replace(own, calendar=calendar, day_count=day_count, fixing_lag=index.fixing_lag)
        )
    ends = [tenor_ends(trades.valuation_date, periods.start, own) for own in indices]
    if len(indices) == 1:
        return [_term_rates(stubs, indices[0], ends[0])]
    second = (periods.end - ends[0]) / np.where(ends[1] == ends[0], _NO_LENGTH, ends[1] - ends[0])
    cause = f"the stub's length is outside the tenors of {indices[0].name} and {indices[1].name}"
    remedy = "name the two tenors around it, or one alone"
    trades.require(~stubs.holders((second < 0.0) | (second > 1.0)), "stub_index", cause, remedy)
    shares = (replace(stubs, outstanding=stubs.outstanding * own) for own in (1.0 - second, second))
    return [replace(rates, blended=True) for rates in map(_term_rates, shares, indices, ends)]


def _overnight_rates(dates: Schedules, index: Index, terms: Observation) -> IndexRates:
    if index.fixing_lag > find_index(index.name).fixing_lag:
        cause = f"{index.name} compounds daily, so it has no fixing_lag"
        raise TermsError("fixing_lag", cause, "set it to 0 for this trade, and use lookback")
    trades, periods, today = dates.trades, dates.periods, dates.trades.valuation_date
    fixed = FixedDays(today, trades.fixings, index, terms)
    starts, ends, observed = periods.start, periods.end, (periods.start, periods.end)
    with holidays_added(fixed.accrual.holidays):
        if terms.lookback:
            first, last = (
                advance_days(today, own, index.calendar, -terms.lookback) for own in observed
            )
            observed = first, last
        if terms.shifted:
            starts, ends = observed
            fixed = FixedDays(today, trades.fixings, index, replace(terms, lookback=0))
        fractions = np.maximum(year_fractions(today, starts, ends, index.day_count), _NO_LENGTH)
    past = fixed.earned(starts, ends)
    missing, ahead = past.missing[:, 0] != NEVER, past.ahead & (starts < ends)
    lacking = periods.schedule[missing].repeat(2), fixed.fixed_on(past.missing[missing].ravel())
    report_missing(trades, dates.patterns, index.name, *lacking)

    start = np.maximum(observed[0][ahead], max(fixed.unfixed, 0))
    end = np.maximum(observed[1][ahead], start + 1)
    early = periods.pay < np.maximum(observed[1], 1)
    cause = f"it comes before the last {index.name} fixing of its period is known"
    trades.require(~dates.holders(early), "payment_date", cause, "pay later, or set a lookback")
    kind = OvernightAverages if terms.averaged else OvernightCoupons
    growth = np.ones(len(start)) if terms.averaged else np.exp(past.earned[ahead])
    claims: OvernightClaims = kind(
        dates.currency, periods.pay[ahead], index.name, start, end, growth
    )
    weights = 1.0 * ahead
    unpublished = ahead & (observed[0] < 0) & (fixed.unfixed < 0)
    if ahead.any() and (unpublished.any() or not fixed.accrual.telescopes):
        own = starts[ahead], ends[ahead]
        spans = year_fractions(today, start, end, index.day_count)
        unknown = fixed.unfixed_fractions(*own)
        weights[ahead] = np.divide(unknown, spans, out=np.ones(len(end)), where=spans > 0.0)
        claims = claims.standing_for(fixed.accrual, fixed.unfixed, own, weights[ahead])
    cause = f"the {index.name} fixing of {trades.date_of(fixed.unfixed)} is not yet published"
    trades.caution(dates.holders(unpublished), "index", f"{cause}, so it is forecast", "")
    interest = past.earned if terms.averaged else (1.0 - weights) * np.expm1(past.earned)
    known = np.where(missing, np.nan, interest / fractions)
    return IndexRates(dates, known, ahead, claims, weights / fractions)
