"""Markets as they are quoted, and the book that they give."""

from datetime import timedelta

import pandas as pd
import pytest
import QuantLib as ql

from tests.books import PARTIES, TODAY, quotes, trade
from xvacube.data.book import BookSource, load_book
from xvacube.data.problems import InputError

FUTURES = {"2026-06-17": 96.4, "2026-09-16": 96.49, "2026-12-16": 96.55}
CONVEXITY = {"2026-09-16": 1e-5, "2026-12-16": 4e-5}
ESTR = {"3M": 0.0208, "1Y": 0.0223, "2Y": 0.0237, "5Y": 0.0267}
SOFR = {"2Y": 0.0345, "5Y": 0.0354}
POINTS = {"1W": 0.00037, "3M": 0.0046, "1Y": 0.0155}
BASIS = {"2Y": -0.0005, "5Y": -0.0012}
SOFR_FIXINGS = [
    {"index": "USD-SOFR", "date": str(day), "value": 0.036 + 1e-4 * day.day}
    for day in (TODAY - timedelta(back) for back in range(1, 15))
    if ql.Sofr().isValidFixingDate(ql.Date.from_date(day))
]
EURO = quotes("ois", "EUR-ESTR", ESTR)
DOLLAR = quotes("ois", "USD-SOFR", SOFR)
SPOT = quotes("fx_spot", "EURUSD", 1.15)
LINK = quotes("fx_points", "EURUSD", POINTS) + quotes("basis", "EUR-ESTR/USD-SOFR", BASIS)
STRIP = quotes("future", "USD-SOFR", FUTURES) + quotes("convexity", "USD-SOFR", CONVEXITY)


def load(market, currencies="EUR", day=TODAY, fixings=SOFR_FIXINGS, **conventions):
    """A book with a bond in each currency, which reports in the first."""
    home, *others = names = currencies.split()
    terms = {"notional": 1, "start": str(day), "direction": "buy", "fixed_rate": 0.0}
    terms |= {"calendar": "none", "fixed_frequency": "1Y", "fixed_day_count": "30/360"}
    terms |= {"stub": "short"}
    trades = [trade("bond", name, "2030-06-30", currency=name, **terms) for name in names]
    models = {
        "rates": {name: {"model": "deterministic"} for name in names},
        "fx": {name: {"volatility": 0.1} for name in others},
    }
    source = BookSource(
        trades=pd.DataFrame(trades),
        market=pd.DataFrame(market + PARTIES),
        fixings=pd.DataFrame(fixings) if fixings else None,
        config={"currency": home, "bank": "BANK", "models": models, "conventions": conventions},
    )
    return load_book(source, day, {})


def refusal(market, *arguments, **options):
    """The one problem of a book."""
    with pytest.raises(InputError) as caught:
        load(market, *arguments, **options)
    (problem,) = caught.value.problems
    return f"row {problem.row}, {problem.column}: {problem.cause}. {problem.remedy}"


def factor(curve, day, today=TODAY):
    """A discount factor on an ISO date."""
    return float(curve.discount((pd.Timestamp(day).date() - today).days / 365))
