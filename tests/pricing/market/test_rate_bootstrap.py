"""Bootstrapped curves against QuantLib's, and against closed forms."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from xvacube.pricing.dates.indices import find_index
from xvacube.pricing.dates.tenor import Tenor
from xvacube.pricing.market.rate_bootstrap import Condition, bootstrap_curves
from xvacube.pricing.market.rate_quotes import IndexQuotes, par_bond

RATES = {"1Y": -0.002, "18M": 0.004, "2Y": 0.011, "5Y": 0.024, "10Y": 0.029, "30Y": 0.026}
DAYS = [date(2026, 6, 30), date(2026, 3, 11), date(2020, 2, 10)]


@pytest.fixture(params=DAYS, ids=str)
def today(request):
    before = ql.Settings.instance().evaluationDate
    ql.Settings.instance().evaluationDate = ql.Date.from_date(request.param)
    yield request.param
    ql.Settings.instance().evaluationDate = before


def bootstrap_curve(quotes, discount):
    given = {"discount": discount} if discount else {}
    conditions = [Condition(quote, ("own", next(iter(given), "own"))) for quote in quotes]
    return bootstrap_curves({"own": conditions}, given)["own"]


def swaps(today, index):
    quoted = IndexQuotes.on(today, find_index(index), {})
    return quoted, [quoted.swap(Tenor.parse(tenor), rate) for tenor, rate in RATES.items()]


def quantlib_curve(today, helpers):
    return ql.PiecewiseLogLinearDiscount(ql.Date.from_date(today), helpers, ql.Actual365Fixed())


def quantlib_ois(today, index, lag):
    helpers = [ql.OISRateHelper(lag, ql.Period(t), rate, index) for t, rate in RATES.items()]
    return quantlib_curve(today, helpers)


def assert_same(ours, theirs):
    times = np.linspace(0.01, 29.9, 97)
    assert ours.discount(times) == pytest.approx([theirs.discount(t) for t in times], abs=1e-10)


@pytest.mark.parametrize(
    ("name", "index", "lag"),
    [("EUR-ESTR", ql.Estr, 2), ("USD-SOFR", ql.Sofr, 2), ("GBP-SONIA", ql.Sonia, 0)],
)
def test_overnight_curves(today, name, index, lag):
    assert_same(bootstrap_curve(swaps(today, name)[1], None), quantlib_ois(today, index(), lag))


def test_a_projection_curve_under_overnight_discounting(today):
    discount = bootstrap_curve(swaps(today, "EUR-ESTR")[1], None)
    quoted, quotes = swaps(today, "EUR-EURIBOR-6M")
    ours = bootstrap_curve([quoted.deposit(Tenor(6, "M"), 0.003), *quotes], discount)
    handle = ql.YieldTermStructureHandle(quantlib_ois(today, ql.Estr(), 2))
    handle.enableExtrapolation()
    fixed = ql.TARGET(), ql.Annual, ql.ModifiedFollowing, ql.Thirty360(ql.Thirty360.BondBasis)
    floating = ql.Euribor6M(), ql.QuoteHandle(), ql.Period(0, ql.Days), handle
    helpers = [ql.SwapRateHelper(r, ql.Period(t), *fixed, *floating) for t, r in RATES.items()]
    deposit = ql.DepositRateHelper(0.003, ql.Euribor6M())
    assert_same(ours, quantlib_curve(today, [deposit, *helpers]))


def test_an_overnight_deposit_spans_the_weekend():
    quoted = IndexQuotes.on(date(2026, 7, 31), find_index("EUR-ESTR"), {})
    curve = bootstrap_curve([quoted.deposit(Tenor(1, "D"), 0.02)], None)
    assert curve.discount(3 / 365) == pytest.approx(1 / (1 + 0.02 * 3 / 360), abs=1e-14)


def test_par_yields_price_quantlibs_bonds_at_par(today):
    quotes = [par_bond(today, Tenor.parse(tenor), rate) for tenor, rate in RATES.items()]
    curve = bootstrap_curve([par_bond(today, Tenor(3, "M"), 0.01), *quotes], None)
    quarter = Tenor(3, "M").days_from(today) / 365
    assert curve.discount(quarter) == pytest.approx(1 / (1 + 0.01 * quarter), abs=1e-14)
    start = ql.Date.from_date(today)
    for tenor, rate in RATES.items():
        dates = ql.MakeSchedule(start, start + ql.Period(tenor), ql.Period("6M"))
        bond = ql.FixedRateBond(0, 1.0, dates, [rate], ql.ActualActual(ql.ActualActual.ISMA))
        flows = [(flow.amount(), (flow.date() - start) / 365) for flow in bond.cashflows()]
        assert sum(a * curve.discount(t) for a, t in flows) == pytest.approx(1, abs=1e-12)
