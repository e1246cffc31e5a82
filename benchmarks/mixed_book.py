"""Write the mixed benchmark book: the swap book's sets and grid, over the whole product range.

It has three currencies, ten shares and stochastic credit for every name. One trade in twenty is
an option.
"""

import random
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import combinations, cycle
from pathlib import Path

from benchmarks.make_book import ASOF, SETTINGS, ZERO_RATES, write_book, write_csv
from benchmarks.measure import read_rows

Terms = dict[str, object]

PRICES = {"EUR": 1.0, "USD": 0.85, "GBP": 1.16}
RATE_GAPS = {"EUR": 0.0, "USD": 0.012, "GBP": 0.015}
CURRENCIES, FOREIGN = tuple(PRICES), ("USD", "GBP")
SHARES = {f"S{k}": CURRENCIES[k % 3] for k in range(10)}
LINEAR = {
    "swap": 70,
    "cross_currency_swap": 5,
    "fx_forward": 15,
    "equity_forward": 7,
    "total_return_swap": 3,
}
OPTIONS = ("equity_option", "fx_option", "cap", "floor", "european", "bermudan")
OPTION_EVERY = 20
CREDIT = """
[models.credit.default]
model = "cir++"
initial = 0.008
mean_reversion = 0.3
long_term = 0.008
volatility = 0.08
"""


def write_mixed_book(book: Path, trades: int, sets: int, seed: int = 7) -> None:
    """Rewrite the swap book's trades. Dollar and pound swaps pay compounded overnight rates."""
    write_book(book, trades, sets, seed)
    draw, options = random.Random(seed), cycle(OPTIONS)
    chosen = set(draw.sample(range(trades), trades // OPTION_EVERY))
    rows = []
    for number, swap in enumerate(read_rows(book / "trades.csv")):
        (linear,) = draw.choices(list(LINEAR), list(LINEAR.values()))
        kind = next(options) if number in chosen else linear
        names = {column: swap[column] for column in ("trade_id", "counterparty", "netting_set")}
        rows.append({"type": kind, **names, **_terms(kind, swap, draw)})
    columns = list(dict.fromkeys(column for row in rows for column in row))
    cells = ([row.get(column, "") for column in columns] for row in rows)
    write_csv(book / "trades.csv", ",".join(columns), cells)
    _extend_market(book / "market" / f"{ASOF}.csv")
    write_csv(book / "correlations.csv", "first,second,value", _correlations())
    (book / "run.toml").write_text(SETTINGS + _models() + CREDIT, encoding="utf-8")


def _terms(kind: str, swap: dict[str, str], draw: random.Random) -> Terms:
    side, start = draw.choice(["buy", "sell"]), date.fromisoformat(swap["start"])
    loan: Terms = {column: swap[column] for column in ("notional", "start", "maturity")}
    if kind in ("cap", "floor"):
        return loan | {"currency": "EUR", "direction": side, "strike": swap["fixed_rate"]}
    if kind not in ("swap", "cross_currency_swap", "european", "bermudan"):
        return _price_terms(kind, start, int(swap["notional"]), draw) | {"direction": side}
    currency = draw.choice(FOREIGN if kind == "cross_currency_swap" else CURRENCIES)
    rate = round(float(swap["fixed_rate"]) + RATE_GAPS[currency], 5)
    loan |= {"currency": currency, "direction": swap["direction"], "fixed_rate": rate}
    if kind == "swap":
        return loan
    if kind == "cross_currency_swap":
        euros = round(int(swap["notional"]) * PRICES[currency])
        return loan | {"other_currency": "EUR", "other_notional": euros}
    settlement = draw.choice(["physical", "cash"])
    option = {"type": "swaption", "exercise": kind, "position": side, "settlement": settlement}
    return loan | option | {"start": start.replace(year=start.year + 1)}


def _price_terms(kind: str, start: date, notional: int, draw: random.Random) -> Terms:
    """A trade on a currency or a share, of up to five years."""
    terms: Terms = {"maturity": ASOF + timedelta(draw.randrange(360, 1825))}
    moneyness = draw.uniform(0.85, 1.15)
    if kind.endswith("option"):
        terms["option_type"] = draw.choice(["call", "put"])
    if kind == "total_return_swap":
        terms = {"start": start, "maturity": start.replace(year=start.year + draw.randint(1, 4))}
    if kind.startswith("fx"):
        currency = draw.choice(FOREIGN)
        terms |= {"currency": currency, "other_currency": "EUR", "notional": notional}
        return terms | {"strike": round(PRICES[currency] * moneyness, 4)}
    share = draw.choice(list(SHARES))
    terms |= {"currency": SHARES[share], "underlying": share, "quantity": notional // 1000}
    return terms | {"strike": round(100 * moneyness, 2)}


def _extend_market(path: Path) -> None:
    rows: list[Sequence[object]] = [list(row.values()) for row in read_rows(path)]
    for currency in FOREIGN:
        gap = RATE_GAPS[currency]
        rows += [("zero", currency, f"{y}Y", round(r + gap, 5)) for y, r in ZERO_RATES.items()]
        rows.append(("fx", f"{currency}EUR", "", PRICES[currency]))
    for share in SHARES:
        rows += [("equity", share, "", 100), ("dividend", share, "", 0.02)]
    write_csv(path, "kind,name,tenor,value", rows)


def _correlations() -> list[Sequence[object]]:
    groups = {
        0.5: [f"rates:{currency}" for currency in CURRENCIES],
        0.4: [f"fx:{currency}" for currency in FOREIGN],
        0.3: [f"equity:{share}" for share in SHARES],
    }
    pairs = [(*pair, value) for value, group in groups.items() for pair in combinations(group, 2)]
    credit = {"rates:EUR": -0.2, "equity:S0": -0.3, "credit:BANK": 0.3}
    return [*pairs, *(("credit:default", factor, value) for factor, value in credit.items())]


def _models() -> str:
    volatilities = {f"rates.{currency}": 0.009 for currency in FOREIGN}
    volatilities |= {f"fx.{currency}": 0.09 for currency in FOREIGN}
    volatilities |= {f"equity.{share}": 0.25 for share in SHARES}
    return "".join(f"\n[models.{name}]\nvolatility = {v}\n" for name, v in volatilities.items())
