"""Small books for tests: rows as dicts, handed to `xvacube.run` as DataFrames."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import pandas as pd
from scipy import stats

import xvacube

TODAY = date(2026, 6, 30)
ZERO_RATES = {"1Y": 0.02, "2Y": 0.022, "5Y": 0.025, "10Y": 0.028, "20Y": 0.03, "50Y": 0.03}

# No holidays and no lag, so that a swap that starts today fixes and pays on monthly grid dates.
PLAIN_CONVENTIONS = {
    "calendar": "none",
    "business_day": "unadjusted",
    "date_rule": "forward",
    "end_of_month": False,
    "fixed_frequency": "1Y",
    "fixed_day_count": "30/360",
    "float_frequency": "6M",
    "float_day_count": "ACT/360",
    "fixing_lag": 0,
}


def trade(kind, trade_id, maturity, **terms):
    """A row of trades.csv; unless told otherwise it is in euros, with ACME, in its own set."""
    common = {"trade_id": trade_id, "type": kind, "maturity": maturity, "currency": "EUR"}
    return common | {"counterparty": "ACME", "netting_set": trade_id} | terms


def swap(trade_id, maturity, **terms):
    usual = {"notional": 1e7, "start": str(TODAY), "direction": "payer", "fixed_rate": 0.028}
    return trade("swap", trade_id, maturity, **usual | terms)


def bond(trade_id, maturity, **terms):
    usual = {"notional": 1e6, "start": str(TODAY), "direction": "buy", "fixed_rate": 0.0}
    return trade("bond", trade_id, maturity, **usual | terms)


def in_set(name, trades, **terms):
    """Copies of the trades, under new identifiers, in the netting set `name`."""
    return [
        t | {"trade_id": f"{name}_{t['trade_id']}", "netting_set": name} | terms for t in trades
    ]


def agreement(name, **terms):
    """A row of netting_sets.csv."""
    return {"netting_set": name, "counterparty": "ACME"} | terms


def margin(name, theirs=0.0, ours=0.0, **terms):
    """A margin agreement with these thresholds; a party whose threshold is None never posts."""
    thresholds = {"threshold_counterparty": theirs, "threshold_bank": ours}
    return agreement(name, **thresholds | {"mta": 0.0, "mpor_days": 0} | terms)


def quotes(kind, name, values):
    """Market rows from {tenor: value}, or one row without a tenor from a number."""
    by_tenor = values if isinstance(values, Mapping) else {"": values}
    return [{"kind": kind, "name": name, "tenor": t, "value": v} for t, v in by_tenor.items()]


def credit(name, hazard, recovery=0.4):
    return quotes("hazard", name, hazard) + quotes("recovery", name, recovery)


def hull_white(mean_reversion=0.03, volatility=0.008):
    return {"model": "hull-white", "mean_reversion": mean_reversion, "volatility": volatility}


EURO_CURVE = quotes("zero", "EUR", ZERO_RATES)
PARTIES = credit("ACME", 0.02) + credit("BANK", 0.01)


@dataclass(frozen=True)
class Book:
    """The files of a book. `settings` has dotted keys; `models` has keys like "rates.EUR"."""

    trades: Sequence[dict]
    netting_sets: Sequence[dict] = ()
    market: Sequence[dict] = tuple(EURO_CURVE + PARTIES)
    fixings: Sequence[dict] = ()
    bank: str | None = "BANK"
    models: Mapping = field(default_factory=lambda: {"rates.EUR": hull_white()})
    conventions: Mapping = field(default_factory=lambda: {"EUR": PLAIN_CONVENTIONS})
    settings: Mapping = field(default_factory=dict)
    correlations: Mapping = field(default_factory=dict)  # by pair of factors
    legs: Sequence[dict] = ()
    holidays: Sequence[dict] = ()

    def but(self, **files):
        return replace(self, **files)

    def simulation(self, **settings):
        return self._with("simulation", settings)

    def valuation(self, **settings):
        return self._with("valuation", settings)

    def run(self, **options):
        return xvacube.run(**self.arguments(), **options)

    def arguments(self):
        """The keyword arguments of `xvacube.run` and `xvacube.check`."""
        settings = {"currency": "EUR"} | ({"bank": self.bank} if self.bank else {})
        for section, tables in (("models", self.models), ("conventions", self.conventions)):
            for name, table in tables.items():
                settings |= {f"{section}.{name}.{key}": value for key, value in table.items()}
        optional = {"netting_sets": self.netting_sets, "fixings": self.fixings}
        optional |= {"legs": self.legs, "holidays": self.holidays}
        optional["correlations"] = [
            {"first": first, "second": second, "value": value}
            for (first, second), value in self.correlations.items()
        ]
        return {
            "date": TODAY,
            "settings": settings | dict(self.settings),
            "trades": pd.DataFrame(self.trades) if self.trades else _no_trades(),
            "market": pd.DataFrame(self.market),
        } | {name: pd.DataFrame(rows) for name, rows in optional.items() if rows}

    def _with(self, section, settings):
        dotted = {f"{section}.{key}": value for key, value in settings.items()}
        return replace(self, settings={**self.settings, **dotted})


def _no_trades():
    return pd.DataFrame(columns=list(trade("swap", "", "")))


def xva(results):
    return results.xva.set_index("netting_set")


def npv(results):
    return results.npv.set_index("trade_id")["npv"]


def profile(results, netting_set):
    """One set's rows of exposure.csv, indexed by ISO date."""
    rows = results.exposure[results.exposure["netting_set"] == netting_set]
    return rows.set_index(pd.to_datetime(rows["date"]).dt.strftime("%Y-%m-%d"))


def cube(results, stage, name, **labels):
    """A slice of a cube, as float64."""
    return results.cubes(stage)[name].sel(labels).to_numpy().astype(float)


def grid_days(results):
    dates = pd.to_datetime(results.cubes("netting")["date"].to_numpy())
    return (dates - pd.Timestamp(TODAY)).days.to_numpy()


def errors_allowed(results):
    """The number of standard errors that a sound figure exceeds once in 10,000 times."""
    return stats.t.isf(0.5e-4, results.manifest["error_degrees_of_freedom"])
