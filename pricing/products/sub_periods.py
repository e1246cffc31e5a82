"""A term rate that resets at its own tenor within a longer period, and compounds."""

import numpy as np

from xvacube.pricing.claims.overnight_coupon import OvernightCoupons
from xvacube.pricing.dates.indices import Index
from xvacube.pricing.dates.schedules import build_periods, fixing_days, sub_period_rule
from xvacube.pricing.products.fixings import fixings_on, report_missing
from xvacube.pricing.products.index_rates import IndexRates
from xvacube.pricing.products.legs import Schedules


def compounded_rates(dates: Schedules, index: Index) -> IndexRates:
    """The sub-periods that have not fixed earn the path's short rate, plus the index's basis."""
    trades, periods, today = dates.trades, dates.periods, dates.trades.valuation_date
    rule = sub_period_rule(index, dates.rule.day_count)
    inner = build_periods(today, periods.start, periods.end, rule, past=True)
    fix = fixing_days(today, inner.start, index)
    rates = fixings_on(trades.fixings, index.name, fix)
    missing, unfixed = np.isnan(rates) & (fix < 0), np.isnan(rates) & (fix >= 0)
    lacking = periods.schedule[inner.schedule[missing]], fix[missing]
    report_missing(trades, dates.patterns, index.name, *lacking)

    logs = np.log1p(np.nan_to_num(rates) * inner.accrual)
    growth = np.exp(np.bincount(inner.schedule, logs, len(periods.end)))
    starts = periods.end.copy()
    np.minimum.at(starts, inner.schedule[unfixed], inner.start[unfixed])
    ahead = starts < periods.end
    days = starts[ahead], periods.end[ahead]
    claims = OvernightCoupons(dates.currency, periods.pay[ahead], index.name, *days, growth[ahead])
    known = np.where(ahead, 0.0, (growth - 1.0) / periods.accrual)
    return IndexRates(dates, known, ahead, claims, 1.0 / periods.accrual)
