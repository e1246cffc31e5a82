"""The dated rows that pay interest: fixed and floating coupons, and forward rate agreements."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np

from xvacube.pricing.claims.fra_discount import StretchedDiscounts
from xvacube.pricing.claims.overnight_coupon import OvernightAverages
from xvacube.pricing.claims.payment import Payments
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.dates.business_days import advance_days
from xvacube.pricing.dates.conventions import TERM, Convention
from xvacube.pricing.dates.schedules import Periods, year_fractions
from xvacube.pricing.market.today import Fixings
from xvacube.pricing.products import legs
from xvacube.pricing.products.bullet import bullet_leg
from xvacube.pricing.products.dated_resets import (
    loan_repayments,
    on_their_notionals,
)
from xvacube.pricing.products.fixings import fixings_on, report_missing
from xvacube.pricing.products.floating_leg import coupons_at
from xvacube.pricing.products.index_rates import IndexRates, index_rates, term_rates
from xvacube.pricing.products.leg_rows import typed_periods
from xvacube.pricing.products.product import Trades
from xvacube.pricing.products.resetting import notional_on
from xvacube.pricing.products.sub_periods import compounded_rates

RATE_DATES = ("rate_start", "rate_end", "fixing_date")


def floating_coupon(rows: Trades) -> list[Leg]:
    """A floating coupon. With `loan`, its notional is lent at the start, repaid at the end or both.

    A term rate fixes on `fixing_date`, and is forecast from `rate_start` to `rate_end`.
    """
    unpaid = rows.only(rows.days("payment_date") > 0)
    if not len(unpaid):
        return []
    convention, unpaid = _convention(unpaid), _with_own_fixings(unpaid)
    legs.warn_of_unknown_holidays(unpaid, convention.index.calendar)
    parts = []
    for group in _by_delay(unpaid):
        sizes, loan = group.numbers("notional"), group.text("loan")
        for dates in on_their_notionals(typed_periods(group, convention.floating)):
            rates = [_without_convexity(own) for own in _rates(dates, convention)]
            parts += coupons_at(rates, dates, sizes, group.numbers("gearing", 1.0))
            if loan in ("both", "initial"):
                parts.append(notional_on(dates, -sizes, dates.periods.start))
            parts += loan_repayments(dates, sizes, made=loan in ("both", "final"))
    return parts


def fixed_coupon(rows: Trades) -> list[Leg]:
    """One that keeps its period, as an option's swap needs. `accrual` is its year fraction."""
    start, end, pay = map(rows.days, ("start", "end", "payment_date"))
    every, first = np.arange(len(rows)), np.zeros(len(rows), np.int64)
    accruals = rows.numbers("accrual")
    periods = Periods(every, start, end, pay, pay, accruals, first, first + 1, end - start)
    amounts = rows.numbers("notional") * rows.numbers("fixed_rate") * accruals
    leg = bullet_leg(rows, amounts, Payments(rows.text("currency"), pay))
    return [replace(leg, periods=partial(periods.only, pay > 0))]


def forward_rate(rows: Trades) -> list[Leg]:
    """(L - K) a / (1 + L a) on `rate_start`, where a is the year fraction from `start` to `end`.

    The index L fixes on `fixing_date`, and runs from `rate_start` to `rate_end`.
    """
    if not len(rows := rows.only(rows.days("start") > 0)):
        return []
    index, currency, every = _convention(rows).index, rows.text("currency"), np.arange(len(rows))
    start, ends, fix = map(rows.days, RATE_DATES)
    accruals, tenors = (
        year_fractions(rows.valuation_date, *days, index.day_count)
        for days in ((rows.days("start"), rows.days("end")), (start, ends))
    )
    rates, sizes = fixings_on(rows.fixings, index.name, fix), rows.numbers("notional")
    lacking, ahead = np.isnan(rates) & (fix < 0), np.isnan(rates) & (fix >= 0)
    report_missing(rows, every, index.name, every[lacking], fix[lacking])
    owed = sizes * (1.0 + rows.numbers("fixed_rate") * accruals)
    known = sizes - np.nan_to_num(owed / (1.0 + rates * accruals))
    discounts = StretchedDiscounts(currency, start, index.name, fix, ends, accruals / tenors)
    return [
        bullet_leg(rows, known, Payments(currency, start)),
        bullet_leg(rows.only(ahead), -owed[ahead], discounts.only(every[ahead])),
    ]


def _with_own_fixings(rows: Trades) -> Trades:
    """Those of today and before take the place of the book's."""
    if not (listed := rows.text("own_fixings")):
        return rows
    name, rates = rows.text("index"), {}
    if known := rows.fixings.get(name):
        rates = dict(zip(known.days.tolist(), known.rates.tolist(), strict=True))
    for day, rate in (entry.split(":") for entry in listed.split(";")):
        rates[(date.fromisoformat(day) - rows.valuation_date).days] = float(rate)
    days = sorted(day for day in rates if day <= 0)
    own = Fixings(np.array(days, np.int64), np.array([rates[day] for day in days]))
    return replace(rows, fixings={**rows.fixings, name: own}) if days else rows


def _without_convexity(rates: IndexRates) -> IndexRates:
    """But for a term rate in arrears. Claims that have none stay as they are, and so pool."""
    claims = rates.claims
    plain = claims.pays_at_end and not isinstance(claims, OvernightAverages)
    if plain or rates.dates.trades.text("in_arrears"):
        return rates
    return replace(rates, claims=replace(claims, convex=False))


def _convention(rows: Trades) -> Convention:
    """One period needs no frequency and no fixed leg, which some indices have none built in for."""
    counts = rows.terms["day_count"]
    once = np.broadcast_to(np.array(TERM, object), len(counts))
    own = {"fixed_frequency": once, "float_frequency": once}
    own |= {"fixed_day_count": counts, "float_day_count": counts}
    return legs.index_convention(replace(rows, terms={**rows.terms, **own}))


def _by_delay(rows: Trades) -> Iterator[Trades]:
    """Coupons that are paid before, at and after their rate's end have formulas of their own."""
    delays = np.sign(np.nan_to_num(rows.numbers("payment_date") - rows.numbers("rate_end")))
    return (rows.only(delays == delay) for delay in np.unique(delays))


def _rates(dates: legs.Schedules, convention: Convention) -> list[IndexRates]:
    rows, index = dates.trades, convention.index
    if index.overnight:
        return _overnight_rates(dates, convention)
    if roll := rows.text("sub_periods"):
        return [compounded_rates(dates, index, roll)]
    days = (rows.days(own)[dates.periods.schedule] for own in RATE_DATES)
    return [term_rates(dates, index, *days)]


def _overnight_rates(dates: legs.Schedules, convention: Convention) -> list[IndexRates]:
    """An average that is wholly ahead is forecast over the window that it looks back to."""
    start, end = (dates.trades.days(own)[dates.periods.schedule] for own in RATE_DATES[:2])
    observed = replace(dates, periods=replace(dates.periods, start=start, end=end))
    terms, parts = convention.observation, [(observed, convention)]
    if terms.averaged and terms.lookback and not terms.shifted:
        today, calendar = dates.trades.valuation_date, convention.index.calendar
        ahead = advance_days(today, start, calendar, -terms.lookback) >= 0
        shifted = replace(convention, observation=replace(terms, shifted=True))
        parts = [(observed.only(~ahead), convention), (observed.only(ahead), shifted)]
    return [rates for part in parts for rates in index_rates(*part)]
