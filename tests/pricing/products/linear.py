"""A two-currency book under market conventions, and QuantLib's legs on the same market."""

import math
from contextlib import contextmanager
from datetime import timedelta

import pytest
import QuantLib as ql

import xvacube
from tests.books import PARTIES, TODAY, ZERO_RATES, Book, hull_white, npv, quotes
from tests.oracles.hull_white import Curve, ql_date
from tests.pricing.products.claim_checks import planned

EURUSD = 1.1
ZEROS = {
    "EUR": ZERO_RATES,
    "USD": {"1Y": 0.042, "2Y": 0.04, "5Y": 0.039, "10Y": 0.041, "30Y": 0.042},
    "EUR-EURIBOR-6M": {"1Y": 0.024, "5Y": 0.028, "30Y": 0.033},
    "EUR-EURIBOR-3M": {"1Y": 0.022, "5Y": 0.027, "30Y": 0.031},
    "USD-SOFR": {"1Y": 0.044, "5Y": 0.04, "30Y": 0.043},
}
CURVES = {name: Curve(TODAY, rates) for name, rates in ZEROS.items()}
SOFR = ql.Sofr(CURVES["USD-SOFR"].handle)
ESTR = ql.Estr(CURVES["EUR"].handle)
EURIBOR_3M = ql.Euribor3M(CURVES["EUR-EURIBOR-3M"].handle)
EURIBOR_6M = ql.Euribor6M(CURVES["EUR-EURIBOR-6M"].handle)
INDICES = {
    "USD-SOFR": SOFR,
    "EUR-ESTR": ESTR,
    "EUR-EURIBOR-3M": EURIBOR_3M,
    "EUR-EURIBOR-6M": EURIBOR_6M,
}
THIRTY_360, ACT_360 = ql.Thirty360(ql.Thirty360.BondBasis), ql.Actual360()

# Every calendar day has a row, so that using a holiday's would show.
PAST = [
    {"index": name, "date": str(TODAY - timedelta(age)), "value": 0.03 + 0.01 * math.sin(age + n)}
    for n, name in enumerate(INDICES)
    for age in range(1, 400)
]
TODAYS = [{"index": name, "date": str(TODAY), "value": 0.07} for name in INDICES]

BOOK = Book(
    trades=[],
    market=[row for name, rates in ZEROS.items() for row in quotes("zero", name, rates)]
    + quotes("fx", "EURUSD", EURUSD)
    + PARTIES,
    fixings=PAST,
    models={
        "rates.EUR": hull_white(),
        "rates.USD": hull_white(0.05, 0.011),
        "fx.USD": {"model": "gbm", "volatility": 0.1},
    },
    conventions={},
)


def values(trades, **files):
    """Today's value of each trade."""
    book = BOOK.but(trades=trades, **files).simulation(paths=256, grid="1D:1W, 2Y:10Y")
    return npv(book.run())


STILL = BOOK.but(
    models={**BOOK.models, **{f"rates.{c}": {"model": "deterministic"} for c in ("EUR", "USD")}}
)
"""With no convexity, which QuantLib's coupons leave out."""


def todays_values(trades, book=STILL, **files):
    """The same with no simulation."""
    plan = planned(book.but(trades=trades, **files))
    return dict(zip(plan.book.trades["trade_id"], plan.npv, strict=True))


def warnings_of(trades, book=STILL, **files):
    return "\n".join(planned(book.but(trades=trades, **files)).warnings)


def refusal_of(trades, book=STILL, **files):
    with pytest.raises(xvacube.InputError) as caught:
        planned(book.but(trades=trades, **files))
    return str(caught.value)


def schedule(trade, tenor, calendar):
    start, end, roll = ql_date(trade["start"]), ql_date(trade["maturity"]), ql.ModifiedFollowing
    month_end, backward = calendar.isEndOfMonth(start), ql.DateGeneration.Backward
    return ql.Schedule(start, end, ql.Period(tenor), calendar, roll, roll, backward, month_end)


def floating(dates, index, notionals, spread=0.0):
    if isinstance(index, ql.OvernightIndex):
        return ql.OvernightLeg(notionals, dates, index, ACT_360, spreads=[spread])
    return ql.IborLeg(notionals, dates, index, ACT_360, spreads=[spread])


@contextmanager
def past_fixings(fixings=PAST):
    """Within this block QuantLib has today's date, and these fixings."""
    settings = ql.Settings.instance()
    before, settings.evaluationDate = settings.evaluationDate, ql_date(TODAY)
    try:
        for name, index in INDICES.items():
            rows = {ql_date(r["date"]): r["value"] for r in fixings if r["index"] == name}
            days = list(filter(index.isValidFixingDate, rows))
            index.addFixings(days, [rows[day] for day in days])
        yield
    finally:
        settings.evaluationDate = before
        for index in INDICES.values():
            index.clearFixings()


def worth(flows, currency="EUR", fixings=PAST):
    """QuantLib's value of the flows after today, in euros."""
    with past_fixings(fixings):
        value = ql.CashFlows.npv(flows, CURVES[currency].handle, False, *[ql_date(TODAY)] * 2)
    return value / (EURUSD if currency == "USD" else 1.0)


def to_the_cent(amount):
    return pytest.approx(amount, abs=0.01)
