"""The book in three currencies, with two price indices and a commodity, all of them correlated."""

import math
from datetime import date, timedelta

from tests.books import TODAY, quotes, trade
from tests.pricing.products import option_books

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
SEASONS = {name: 1 + 0.005 * math.sin(n / 2) for n, name in enumerate(MONTHS)}
BREAK_EVENS = {"1Y": 0.03, "2Y": 0.026, "5Y": 0.022, "10Y": 0.024}
INDICES = ("EUR-HICPXT", "USD-CPI")
LEVELS = {
    date(2024 + n // 12, n % 12 + 1, 1): 120 * math.exp(0.002 * n + 0.003 * math.sin(n))
    for n in range(29)
}
"""Up to May 2026, the last that is published."""
CONTRACTS = {date(2026 + n // 12, n % 12 + 1, 20): 70 + 6 * math.cos(n / 2) for n in range(6, 36)}
PRICES = {TODAY - timedelta(age): 75 + 4 * math.sin(age) for age in range(1, 70)}
"""Every calendar day has one, so that using a holiday's would show."""

INFLATION = {"volatility": 0.02, "real_volatility": 0.012, "mean_reversion": 0.08}
OIL = {"volatility": 0.35, "mean_reversion": 0.6}
CORRELATIONS = option_books.CORRELATIONS | {
    ("real:USD-CPI", "rates:USD"): 0.3,
    ("real:USD-CPI", "inflation:USD-CPI"): -0.4,
    ("real:USD-CPI", "fx:USD"): -0.2,
    ("inflation:USD-CPI", "fx:USD"): 0.2,
    ("real:EUR-HICPXT", "rates:EUR"): 0.4,
    ("inflation:EUR-HICPXT", "rates:EUR"): 0.3,
    ("inflation:EUR-HICPXT", "real:EUR-HICPXT"): -0.3,
    ("commodity:OIL", "rates:USD"): 0.35,
    ("commodity:OIL", "fx:USD"): -0.3,
}


def fixings(name, values):
    return [{"index": name, "date": str(day), "value": value} for day, value in values.items()]


_MARKET = [
    *option_books.BOOK.market,
    *quotes("commodity", "OIL", {str(d): p for d, p in CONTRACTS.items()}),
]
for _index in INDICES:
    _MARKET += quotes("inflation_swap", _index, BREAK_EVENS) + quotes(
        "seasonality", _index, SEASONS
    )

BOOK = option_books.BOOK.but(
    market=_MARKET,
    fixings=[row for index in INDICES for row in fixings(index, LEVELS)] + fixings("OIL", PRICES),
    models={**option_books.BOOK.models, "commodity.OIL": OIL}
    | {f"inflation.{index}": INFLATION for index in INDICES},
    correlations=CORRELATIONS,
)


def on_commodity(kind, trade_id, maturity, **terms):
    usual = {"underlying": "OIL", "quantity": 1000, "strike": 70, "direction": "buy"}
    return trade(kind, trade_id, maturity, **usual | {"currency": "USD", "calendar": "UK"} | terms)


def on_index(kind, trade_id, start, maturity, index="EUR-HICPXT", **terms):
    usual = {"notional": 1e7, "direction": "payer", "fixed_rate": 0.025, "currency": index[:3]}
    return trade(kind, trade_id, maturity, start=start, index=index, **usual | terms)
