"""Times what-ifs in a running process. As a script, any version of xvacube can run it."""

import argparse
import json
import time
from collections.abc import Iterator
from pathlib import Path

import xvacube
from benchmarks.make_book import ASOF, TRADE_COLUMNS, write_csv

CALLS = 4


def write_new_swap(scratch: Path, number: int, variant: int) -> Path:
    """A swap for that netting set of the swap book. Each variant fixes on days of its own."""
    start = ASOF.replace(month=8, day=1 + variant)
    dates = start, start.replace(year=start.year + 10 + variant)
    row = ("NEW", "swap", f"C{number:05}", f"N{number:05}", "EUR", 5e7, *dates, "payer", 0.027)
    write_csv(scratch / "new.csv", TRADE_COLUMNS, [row])
    return scratch / "new.csv"


def time_calls(
    results: xvacube.Results, scratch: Path, number: int
) -> Iterator[tuple[float, float]]:
    """The wall and CPU seconds of each call. The first also reads the run and simulates."""
    for call in range(CALLS):
        file = write_new_swap(scratch, number, call)
        wall, cpu = time.perf_counter(), time.process_time()
        xvacube.what_if(results, add=file)
        yield time.perf_counter() - wall, time.process_time() - cpu


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("number", type=int, help="of the netting set")
    parser.add_argument("out", type=Path, help="a JSON file for the calls' wall seconds")
    args = parser.parse_args()
    calls = time_calls(xvacube.open_results(args.results), args.out.parent, args.number)
    args.out.write_text(json.dumps([wall for wall, _ in calls]), encoding="utf-8")
