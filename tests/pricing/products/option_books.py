"""A book in three currencies with a share in two of them, and what its tests have in common."""

import numpy as np
import pandas as pd
import pytest

import xvacube
from tests.books import (
    EURO_CURVE,
    PARTIES,
    PLAIN_CONVENTIONS,
    TODAY,
    ZERO_RATES,
    Book,
    cube,
    errors_allowed,
    hull_white,
    npv,
    profile,
    quotes,
    trade,
)
from tests.oracles.hull_white import Curve

RATES = {"EUR": ZERO_RATES, "USD": {"1Y": 0.045, "10Y": 0.04}, "GBP": {"1Y": 0.035, "10Y": 0.037}}
CURVES = {currency: Curve(TODAY, rates) for currency, rates in RATES.items()}
SPOTS = {"EUR": 1.0, "USD": 0.8, "GBP": 1.2}
SHARES = {"EUR": "SAP", "USD": "IBM"}
PRICE, DIVIDEND = 100.0, 0.02
HULL_WHITE = {"EUR": (0.03, 0.012), "USD": (0.1, 0.015), "GBP": (0.05, 0.01)}
VOLATILITIES = {"fx:USD": 0.12, "fx:GBP": 0.09, "equity:SAP": 0.25, "equity:IBM": 0.3}
CORRELATIONS = {
    ("rates:EUR", "rates:USD"): 0.4,
    ("rates:GBP", "rates:USD"): 0.3,
    ("fx:USD", "fx:GBP"): 0.5,
    ("fx:USD", "rates:USD"): -0.3,
    ("fx:GBP", "rates:EUR"): 0.2,
    ("equity:SAP", "rates:EUR"): 0.4,
    ("equity:IBM", "rates:USD"): 0.3,
    ("equity:IBM", "fx:USD"): -0.5,
}
CIR = {"model": "cir++", "initial": 0.02, "mean_reversion": 0.3, "long_term": 0.025}
CIR |= {"volatility": 0.06}

_MARKET = EURO_CURVE + PARTIES
for _currency in ("USD", "GBP"):
    _MARKET += quotes("zero", _currency, RATES[_currency])
    _MARKET += quotes("fx", f"{_currency}EUR", SPOTS[_currency])
for _share in SHARES.values():
    _MARKET += quotes("equity", _share, PRICE) + quotes("dividend", _share, DIVIDEND)

BOOK = Book(
    trades=[],
    market=_MARKET,
    models={f"rates.{currency}": hull_white(*terms) for currency, terms in HULL_WHITE.items()}
    | {f.replace(":", "."): {"model": "gbm", "volatility": v} for f, v in VOLATILITIES.items()},
    conventions=dict.fromkeys(RATES, PLAIN_CONVENTIONS),
).simulation(paths=4096, grid="6M:5Y")


def run(trades, book=BOOK, models=None, correlations=CORRELATIONS):
    rows = [(*pair, value) for pair, value in correlations.items()]
    book = book.but(trades=trades, models={**book.models, **(models or {})})
    return book.run(correlations=pd.DataFrame(rows, columns=["first", "second", "value"]))


def refusal(trades, book=BOOK):
    with pytest.raises(xvacube.InputError) as caught:
        xvacube.check(**book.but(trades=trades).arguments())
    return str(caught.value)


def on_share(kind, trade_id, maturity, currency="EUR", **terms):
    usual = {"underlying": SHARES[currency], "quantity": 1000, "strike": 105, "direction": "buy"}
    return trade(kind, trade_id, maturity, currency=currency, **usual | terms)


def day_of(iso):
    return (pd.Timestamp(iso) - pd.Timestamp(TODAY)).days


def values(results, name):
    """A set's values as [date, path]."""
    return cube(results, "netting", "value", netting_set=name)


def assert_keeps_its_value(results, name, until):
    """Discounted, a set that pays nothing before `until` averages to its value of today."""
    dates = results.cubes("netting")["date"].to_numpy()
    discounted = values(results, name) * cube(results, "scenarios", "discount", date=dates)
    errors = discounted.std(axis=1) / np.sqrt(discounted.shape[1])
    rows, today = profile(results, name).loc[:until], npv(results)[name]
    allowed = errors_allowed(results) * errors[: len(rows)] + 1e-5 * abs(today)
    assert len(rows) > 1
    assert (abs(rows["discounted_epe"] - rows["discounted_ene"] - today) <= allowed).all()
