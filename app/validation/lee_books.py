"""Small books in the manner of Lee (2018), valued by the whole pipeline."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from distributed import Client

from xvacube.data.book import load_book
from xvacube.data.sources import BookSource
from xvacube.pipeline.planning.plan import plan_run
from xvacube.pipeline.runs.run import open_run
from xvacube.pipeline.stages.order import STAGES

TODAY = date(2026, 6, 30)

_Record = Mapping[str, object]
_TRADE = {"currency": "EUR", "counterparty": "B"}
_CONVENTIONS = {
    "calendar": "none",
    "business_day": "unadjusted",
    "date_rule": "forward",
    "end_of_month": False,
    "fixed_frequency": "6M",
    "fixed_day_count": "30/360",
    "float_frequency": "6M",
    "float_day_count": "ACT/360",
    "fixing_lag": 0,
}
_MARKET = (
    ("zero", "EUR", "1Y", 0.03),
    ("zero", "USD", "1Y", 0.04),
    ("fx", "USDEUR", "", 0.9),
    ("equity", "X", "", 100.0),
    ("dividend", "X", "", 0.02),
    ("hazard", "A", "", 0.01),
    ("recovery", "A", "", 0.4),
    ("hazard", "B", "", 0.02),
    ("recovery", "B", "", 0.4),
)
_SWAP = {"type": "swap", "start": str(TODAY)}
_FX = {"type": "fx_forward", "currency": "USD", "other_currency": "EUR", "direction": "buy"}
_SHARES = {"type": "equity_forward", "underlying": "X", "direction": "buy"}
_PORTFOLIO: tuple[_Record, ...] = (
    dict(_SWAP, maturity="2031-06-30", notional=3e8, direction="payer", fixed_rate=0.029),
    dict(_SWAP, maturity="2029-06-30", notional=1e8, direction="receiver", fixed_rate=0.031),
    dict(_FX, maturity="2030-06-28", notional=8e7, strike=0.86),
    dict(_SHARES, maturity="2029-12-31", quantity=3e5, strike=102.0),
)


@dataclass(frozen=True)
class SmallBook:
    """The rows of a book's files, and its settings by dotted key."""

    trades: Sequence[_Record]
    market: Sequence[tuple[str, str, str, float]]
    settings: _Record
    tables: Mapping[str, Sequence[_Record]] = field(default_factory=dict)

    def figures(self, client: Client) -> pd.DataFrame:
        """The run's xva.csv, by netting set."""
        tables = {name: pd.DataFrame(list(rows)) for name, rows in self.tables.items()}
        source = BookSource(
            trades=pd.DataFrame([{**_TRADE, **trade} for trade in self.trades]),
            market=pd.DataFrame(list(self.market), columns=["kind", "name", "tenor", "value"]),
            netting_sets=tables.get("netting_sets"),
            correlations=tables.get("correlations"),
        )
        settings = {"currency": "EUR", **_under("conventions.EUR", _CONVENTIONS), **self.settings}
        plan = plan_run(load_book(source, TODAY, settings))
        with TemporaryDirectory() as out, open_run(plan, out, client, lambda *_: None) as run:
            for stage in STAGES:
                run.execute(stage)
            return pd.read_csv(Path(run.publish()) / "xva.csv", index_col="netting_set")


def bond_book(terms: _Record, rate: float, credit: tuple[float, float], run: _Record) -> SmallBook:
    """One bond of principal 1, in the set "bond". `credit` is the hazard and the recovery."""
    trade = {"trade_id": "bond", "netting_set": "bond", "type": "bond", "direction": "buy"}
    return SmallBook(
        [{**trade, "notional": 1.0, "start": str(TODAY), **terms}],
        [
            ("zero", "EUR", "1Y", rate),
            ("hazard", "B", "", credit[0]),
            ("recovery", "B", "", credit[1]),
        ],
        {"models.rates.EUR.model": "deterministic", "simulation.paths": 16, **run},
    )


def margin_book(thresholds: Mapping[str, tuple[float | None, float | None]]) -> SmallBook:
    """One portfolio under each pair (H_A, H_B), and with no margin in the set "open"."""
    trades = [
        {**trade, "trade_id": f"{name}_{number}", "netting_set": name}
        for name in (*thresholds, "open")
        for number, trade in enumerate(_PORTFOLIO)
    ]
    terms = {"counterparty": "B", "mta": 1e5, "mpor_days": 14}
    agreements = [
        {"netting_set": name, "threshold_bank": a, "threshold_counterparty": b, **terms}
        for name, (a, b) in thresholds.items()
    ]
    settings = {"bank": "A", "simulation.paths": 2048, "simulation.grid": "2W:5Y"}
    return SmallBook(trades, _MARKET, _models() | settings, {"netting_sets": agreements})


def equity_swap_book(correlation: float) -> SmallBook:
    """The set "swap", in which A pays the return of a share correlated with B's hazard."""
    swap = {"trade_id": "swap", "netting_set": "swap", "type": "total_return_swap"}
    terms = {"underlying": "X", "quantity": 1e4, "strike": 100.0, "direction": "sell"}
    pair = {"first": "equity:X", "second": "credit:B", "value": correlation}
    return SmallBook(
        [{**swap, **terms, "start": str(TODAY), "maturity": "2029-06-30"}],
        _MARKET,
        _models() | {"bank": "A", "simulation.paths": 2048, "simulation.grid": "1M:3Y"},
        {"correlations": [pair]},
    )


def _models() -> dict[str, object]:
    return {
        **_cir("rates.EUR", 0.03, 0.06, 0.2),
        **_cir("rates.USD", 0.04, 0.06, 0.2),
        **_cir("credit.A", 0.01, 0.07, 0.5),
        **_cir("credit.B", 0.02, 0.1, 0.5),
        **_under("models.fx.USD", {"model": "black-karasinski", "volatility": 0.12}),
        "models.equity.X.volatility": 0.25,
    }


def _cir(name: str, level: float, volatility: float, mean_reversion: float) -> _Record:
    terms = {"initial": level, "long_term": level, "mean_reversion": mean_reversion}
    return _under(f"models.{name}", {"model": "cir", "volatility": volatility, **terms})


def _under(section: str, table: _Record) -> _Record:
    return {f"{section}.{key}": value for key, value in table.items()}
