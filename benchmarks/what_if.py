"""Seconds of a what-if on one netting set, as a command and repeated in one process."""

import sys
import time
from argparse import ArgumentParser, Namespace
from pathlib import Path

import xvacube
from benchmarks.make_book import ASOF, TRADE_COLUMNS, write_book, write_csv
from benchmarks.measure import time_process


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--trades", type=int, default=500, help="in each netting set")
    parser.add_argument("--sets", type=int, default=2, help="the second is margined")
    parser.add_argument("--paths", type=int, default=4096)


def execute(arguments: Namespace, scratch: Path) -> None:
    write_book(scratch / "book", arguments.trades * arguments.sets, arguments.sets)
    settings = {"simulation.paths": arguments.paths}
    results = xvacube.run(scratch / "book", out=scratch / "out", settings=settings, workers=1)
    print("| set | asked | wall s | CPU s |\n|---|---|---|---|")
    for number, kind in enumerate(("no margin", "margined")[: arguments.sets]):
        file = _new_swap(scratch, number, 0)
        cost = time_process(
            [sys.executable, "-m", "xvacube", "what-if", results.path, "--add", file]
        )
        print(f"| {kind} | as a command | {cost.wall_seconds:.2f} | {cost.cpu_seconds:.2f} |")
        for call in range(4):
            file = _new_swap(scratch, number, call)
            wall, cpu = time.perf_counter(), time.process_time()
            xvacube.what_if(results, add=file)
            wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
            print(f"| {kind} | call {call + 1} | {wall:.2f} | {cpu:.2f} |")


def _new_swap(scratch: Path, number: int, variant: int) -> Path:
    """Each variant fixes on days of its own."""
    start = ASOF.replace(month=8, day=1 + variant)
    dates = start, start.replace(year=start.year + 10 + variant)
    row = ("NEW", "swap", f"C{number:05}", f"N{number:05}", "EUR", 5e7, *dates, "payer", 0.027)
    write_csv(scratch / "new.csv", TRADE_COLUMNS, [row])
    return scratch / "new.csv"
