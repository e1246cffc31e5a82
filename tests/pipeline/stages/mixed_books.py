"""Pieces of books with a second currency, shares and stochastic credit."""

from tests.books import quotes, trade

RATE = 0.03
FLAT = quotes("zero", "EUR", {"1Y": RATE})
DOLLAR = quotes("zero", "USD", {"1Y": 0.04}) + quotes("fx", "USDEUR", 0.9)
STILL = {"model": "deterministic"}


def share(name, price=100.0, dividend=0.0):
    return quotes("equity", name, price) + quotes("dividend", name, dividend)


def cir(model, level, volatility, mean_reversion=0.5):
    terms = {"initial": level, "long_term": level, "mean_reversion": mean_reversion}
    return {"model": model, "volatility": volatility} | terms


def equity_forward(trade_id, maturity, **terms):
    usual = {"underlying": "X", "quantity": 1e4, "strike": 100.0, "direction": "buy"}
    return trade("equity_forward", trade_id, maturity, **usual | terms)


def fx_forward(trade_id, maturity, **terms):
    usual = {"currency": "USD", "other_currency": "EUR", "notional": 1e6, "strike": 0.88}
    return trade("fx_forward", trade_id, maturity, **usual | {"direction": "buy"} | terms)
