"""Seconds of the bank book's whole table of sensitivities, beside those of one run."""

import sys
from argparse import ArgumentParser, Namespace
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.make_bank_book import write_book, write_table
from benchmarks.make_book import ASOF
from benchmarks.measure import RESULTS, Cost, measure_xvacube, read_rows, time_process, warm_up

_MONTHS = 4
"""A quote every so many months makes ten times the pillars of every rate and credit curve."""


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--trades", type=int, default=5_000)
    parser.add_argument("--sets", type=int, default=150)
    parser.add_argument("--paths", type=int, default=4096)


def execute(arguments: Namespace, scratch: Path) -> None:
    warm_up(scratch, bank=True)
    _sensitivities(scratch / "warm-up-bank")
    write_book(book := scratch / "book", arguments.trades, arguments.sets)
    costs = {"run": measure_xvacube(book, arguments.paths).cost}
    costs |= [_sensitivities(book)]
    _add_pillars(book / "market" / f"{ASOF}.csv")
    measure_xvacube(book, arguments.paths)
    costs |= [_sensitivities(book)]
    print("| command | wall s | CPU s | peak MiB | runs |\n|---|---|---|---|---|")
    for name, cost in costs.items():
        seconds = f"{cost.wall_seconds:.2f} | {cost.cpu_seconds:.2f}"
        runs = cost.wall_seconds / costs["run"].wall_seconds
        print(f"| {name} | {seconds} | {cost.peak_mib:,.0f} | {runs:.2f} |")


def _add_pillars(market: Path) -> None:
    """Quote each curve on the line through its present quotes."""
    rows, curves = read_rows(market), defaultdict(list)
    for row in (own for own in rows if own["tenor"]):
        curves[row["kind"], row["name"]].append((12 * int(row["tenor"][:-1]), float(row["value"])))
    quotes = [
        {
            "kind": kind,
            "name": name,
            "tenor": f"{months}M",
            "value": np.interp(months, *zip(*own, strict=True)),
        }
        for (kind, name), own in curves.items()
        for months in range(_MONTHS, own[-1][0] + 1, _MONTHS)
    ]
    write_table(market, [*(row for row in rows if not row["tenor"]), *quotes])


def _sensitivities(book: Path) -> tuple[str, Cost]:
    """With a label that counts them."""
    options = ["--workers", 1, "--out", out := book.parent / "sensitivities.csv"]
    cost = time_process(
        [sys.executable, "-m", "xvacube", "sensitivities", book / RESULTS, *options]
    )
    levels = pd.read_csv(out, usecols=["level"])["level"]
    return f"{(levels == 'portfolio').sum():,} sensitivities in {len(levels):,} rows", cost
