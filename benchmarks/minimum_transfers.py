"""The reverse pass's delta and vega under a minimum transfer, beside wide central differences."""

import warnings
from argparse import ArgumentParser, Namespace
from pathlib import Path

import pandas as pd

import xvacube
from benchmarks.make_book import ASOF

_MINIMUMS = (30_000, 100_000, 300_000, 1_000_000)
"""The swap's value moves by about 20,000 a day at first."""
_THRESHOLDS = (0, 300_000)
_BASIS_POINTS = 5


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--paths", type=int, default=32_768)


def execute(arguments: Namespace, scratch: Path) -> None:
    warnings.simplefilter("ignore")
    results = xvacube.run(out=scratch, **_book(arguments.paths))
    slopes = xvacube.sensitivities(results, only=["rates", "volatility"]).set_index(
        ["name", "risk"]
    )
    shocks = [
        (f"{risk} {sign}", kind, sign * _BASIS_POINTS * 1e-4)
        for risk, kind in (("rates", "zero"), ("volatility", "volatility"))
        for sign in (1, -1)
    ]
    moved = xvacube.stress(results, pd.DataFrame(shocks, columns=["scenario", "kind", "shift"]))
    moved = moved.set_index(["name", "scenario"])
    print(
        "| threshold, minimum | CVA | delta | by reruns | vega | by reruns |\n" + "|---" * 6 + "|"
    )
    for name, cva in zip(results.xva["netting_set"], results.xva["cva"], strict=True):
        cells = []
        for risk in ("rates", "volatility"):
            up, down = (moved.loc[name, f"{risk} {sign}"] for sign in (1, -1))
            own, width = slopes.loc[name, risk], 2 * _BASIS_POINTS
            error = (up["cva_change_se"] ** 2 + down["cva_change_se"] ** 2) ** 0.5 / width
            cells.append(f"{own['cva_change']:.2f} ± {own['cva_change_se']:.2f}")
            cells.append(f"{(up['cva'] - down['cva']) / width:.2f} ± {error:.2f}")
        print(f"| {name} | {cva:,.0f} | {' | '.join(cells)} |")


def _book(paths: int) -> dict:
    """One 5-year swap of 10 million in each netting set."""
    sets = pd.DataFrame(
        {"netting_set": f"{threshold:,}, {minimum:,}", "counterparty": "ACME", "mta": minimum}
        | {"threshold_counterparty": threshold, "threshold_bank": threshold}
        | {"margin_rule": "balance", "mpor_days": 14}
        for threshold in _THRESHOLDS
        for minimum in _MINIMUMS
    )
    swap = {"type": "swap", "currency": "EUR", "notional": 1e7, "direction": "payer"}
    swap |= {"start": "2026-07-06", "maturity": "2031-07-06", "fixed_rate": 0.022}
    market = [
        ("zero", "EUR", "5Y", 0.025),
        ("hazard", "ACME", "", 0.02),
        ("recovery", "ACME", "", 0.4),
    ]
    return {
        "date": ASOF,
        "trades": sets[["netting_set", "counterparty"]].assign(trade_id=sets.index, **swap),
        "netting_sets": sets,
        "market": pd.DataFrame(market, columns=["kind", "name", "tenor", "value"]),
        "settings": {"simulation.paths": paths, "models.rates.EUR.volatility": 0.008},
    }
