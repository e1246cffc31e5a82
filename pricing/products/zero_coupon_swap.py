"""A fixed rate against an index, each compounded and paid once, at maturity."""

from dataclasses import replace

import numpy as np

from xvacube.pricing.arrays import Floats
from xvacube.pricing.claims.payment import Payments
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.claims.rolled_coupon import RolledCoupons
from xvacube.pricing.dates.conventions import TERM, Convention
from xvacube.pricing.dates.schedules import build_periods, fixing_days
from xvacube.pricing.products import legs
from xvacube.pricing.products.columns import INDEX, SPREAD
from xvacube.pricing.products.fixed_leg import fixed_coupons
from xvacube.pricing.products.fixings import past_fixings
from xvacube.pricing.products.floating_leg import floating_coupons
from xvacube.pricing.products.leg_columns import FLOAT_DATES
from xvacube.pricing.products.product import Product, TermsError, Trades
from xvacube.pricing.products.swap import SWAP_COLUMNS


def _legs(trades: Trades) -> list[Leg]:
    cause, remedy = "a spread that compounds is not supported", "leave it empty"
    trades.require(trades.numbers("spread", 0.0) == 0.0, "spread", cause, remedy)
    convention = legs.swap_convention(trades)
    received = trades.sign("direction", "payer") * trades.numbers("notional")
    once = replace(convention.fixed, frequency=TERM)
    fixed = legs.schedules(trades, once, trades.numbers("fixed_rate"))
    paid = fixed_coupons(fixed, -received, compounded=True)
    if not convention.index.overnight:
        return paid + _rolled_coupons(trades, received, convention)
    for column in filter(trades.text, ("float_frequency", "float_dates", "stub")):
        cause = f"{convention.index.name} compounds daily from the start to the maturity"
        raise TermsError(column, cause, "leave it empty")
    dates = legs.schedules(trades, replace(convention.floating, frequency=TERM))
    return paid + floating_coupons(dates, received, convention)


def _rolled_coupons(trades: Trades, notionals: Floats, convention: Convention) -> list[Leg]:
    index, today = convention.index, trades.valuation_date
    if convention.floating.day_count != index.day_count:
        cause = f"{index.name} compounds in its own day count, {index.day_count}"
        raise TermsError("float_day_count", cause, "leave it empty")
    unpaid = legs.booked_schedules(trades, convention.floating, "float")
    dates = _with_past_periods(unpaid)
    periods, fix = dates.periods, fixing_days(today, dates.periods.start, index)
    rates = past_fixings(dates, index.name, fix)
    count = dates.patterns.max() + 1
    logs = np.log1p(np.nan_to_num(rates) * periods.accrual)
    growths = np.exp(np.bincount(periods.schedule, logs, count))
    ahead = np.flatnonzero(np.isnan(rates) & (fix >= 0))
    running, firsts, lengths = np.unique(
        periods.schedule[ahead], return_index=True, return_counts=True
    )
    rows = ahead[
        firsts[:, None] + np.minimum(np.arange(lengths.max(initial=1)), lengths[:, None] - 1)
    ]
    last = rows[:, -1]
    coupons = RolledCoupons(
        currency=dates.currency,
        pay=periods.pay[last],
        index=index.name,
        start=periods.start[rows[:, 0]],
        end=periods.end[last],
        growth=growths[running],
        fixes=fix[rows],
        ends=periods.end[rows],
    )
    fixed = (periods.number == periods.count - 1) & ~np.isin(periods.schedule, running)
    payments = Payments(dates.currency, periods.pay[fixed])
    return [
        dates.leg(notionals, payments, growths[periods.schedule] - 1.0, fixed),
        Leg(trades.positions, dates.patterns, notionals, coupons, running, np.ones(len(running))),
    ]


def _with_past_periods(dates: legs.Schedules) -> legs.Schedules:
    """Every period of the schedules that have not ended, since the past ones have compounded."""
    trades, holders = dates.trades, np.unique(dates.patterns, return_index=True)[1]
    starts, ends = (trades.days(column)[holders] for column in ("start", "maturity"))
    periods = build_periods(trades.valuation_date, starts, ends, dates.rule, past=True)
    periods = periods.only(np.isin(periods.schedule, dates.periods.schedule))
    return replace(dates, periods=periods, outstanding=np.ones(len(periods.pay)))


ZERO_COUPON_SWAP = Product(
    columns=(*SWAP_COLUMNS, INDEX, SPREAD, FLOAT_DATES),
    conventions=tuple(key for key in legs.SWAP_KEYS if key != "fixed_frequency"),
    legs=_legs,
    synonyms=("zcs", "zero swap"),
)
