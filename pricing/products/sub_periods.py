"""A term rate that resets at its own tenor within a longer period, and compounds."""

import numpy as np

from xvacube.pricing.claims.overnight_coupon import OvernightCoupons
from xvacube.pricing.dates.indices import Index
from xvacube.pricing.dates.schedules import (
    build_periods,
    fixing_days,
    sub_period_rule,
    year_fractions,
)
from xvacube.pricing.products.fixings import fixings_on, report_missing
from xvacube.pricing.products.index_rates import IndexRates
from xvacube.pricing.products.legs import Schedules


def compounded_rates(dates: Schedules, index: Index, roll: str) -> IndexRates:
    """The sub-periods that have not fixed earn the path's short rate, plus the index's basis."""
    trades, periods, today = dates.trades, dates.periods, dates.trades.valuation_date
    rule = sub_period_rule(index, roll, dates.rule.day_count)
    inner = build_periods(today, periods.start, periods.end, rule, past=True)
    fix = fixing_days(today, inner.start, index)
    rates = fixings_on(trades.fixings, index.name, fix)
    missing, unfixed = np.isnan(rates) & (fix < 0), np.isnan(rates) & (fix >= 0)
    lacking = periods.schedule[inner.schedule[missing]], fix[missing]
    report_missing(trades, dates.patterns, index.name, *lacking)

    logs = np.log1p(np.nan_to_num(rates) * inner.accrual)
    growth = np.exp(np.bincount(inner.schedule, logs, len(periods.end)))
    remaining = np.bincount(inner.schedule, inner.accrual * unfixed, len(growth))
    starts, ahead = periods.end.copy(), remaining > 0.0
    np.minimum.at(starts, inner.schedule[unfixed], inner.start[unfixed])
    ends = np.minimum(periods.end, periods.pay)[ahead]
    days = np.minimum(starts[ahead], ends - 1), ends
    claims = OvernightCoupons(dates.currency, periods.pay[ahead], index.name, *days, growth[ahead])
    # The sub-periods have the leg's day count and rolled ends, and the claim has neither.
    weights = np.zeros(len(growth))
    weights[ahead] = remaining[ahead] / year_fractions(today, *days, index.day_count)
    known = (1.0 - weights) * (growth - 1.0)
    return IndexRates(dates, known / periods.accrual, ahead, claims, weights / periods.accrual)
