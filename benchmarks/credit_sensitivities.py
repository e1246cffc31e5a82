"""Seconds of all the credit sensitivities of the swap book, beside those of one run."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from benchmarks.make_book import ASOF, write_book, write_csv
from benchmarks.measure import RESULTS, Cost, measure_xvacube, read_rows, time_process, warm_up

_TENORS = ("1Y", "3Y", "5Y", "7Y", "10Y")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--trades", type=int, default=10_000)
    parser.add_argument("--sets", type=int, default=200)
    parser.add_argument("--paths", type=int, default=4096)


def execute(arguments: Namespace, scratch: Path) -> None:
    warm_up(scratch)
    _sensitivities(scratch / "warm-up")
    book = scratch / "book"
    write_book(book, arguments.trades, arguments.sets)
    quotes = _quote_by_tenor(book / "market" / f"{ASOF}.csv")
    run, credit = measure_xvacube(book, arguments.paths).cost, _sensitivities(book)
    print("| command | wall s | CPU s | peak MiB | share of a run |\n|---|---|---|---|---|")
    for name, cost in (("run", run), (f"{quotes:,} credit sensitivities", credit)):
        seconds = f"{cost.wall_seconds:.2f} | {cost.cpu_seconds:.2f}"
        share = cost.wall_seconds / run.wall_seconds
        print(f"| {name} | {seconds} | {cost.peak_mib:,.0f} | {share:.2f} |")


def _quote_by_tenor(market: Path) -> int:
    """Put CDS quotes in place of each flat hazard rate, and count them."""
    rows = read_rows(market)
    quotes = [
        ("cds", row["name"], tenor, 0.6 * float(row["value"]))
        for row in rows
        if row["kind"] == "hazard"
        for tenor in _TENORS
    ]
    others = [tuple(row.values()) for row in rows if row["kind"] != "hazard"]
    write_csv(market, "kind,name,tenor,value", [*others, *quotes])
    return len(quotes)


def _sensitivities(book: Path) -> Cost:
    options = ["--only", "credit", "--workers", 1, "--out", book / "sensitivities.csv"]
    return time_process(
        [sys.executable, "-m", "xvacube", "sensitivities", book / RESULTS, *options]
    )
