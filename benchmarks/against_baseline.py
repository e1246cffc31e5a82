"""Time, memory and bytes on default settings beside an earlier commit's, each on one core."""

import json
import shutil
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from statistics import median

from benchmarks import make_bank_book
from benchmarks.earlier_commit import install_commit
from benchmarks.make_book import write_book
from benchmarks.measure import RESULTS, measure_xvacube, time_process, warm_up

Figures = dict[str, float]
"""By what is measured, with its unit."""

_START_UPS = 7


def add_arguments(parser: ArgumentParser) -> None:
    peer = parser.add_mutually_exclusive_group()
    peer.add_argument("--commit", default="9929b0d", help="the baseline (default: %(default)s)")
    peer.add_argument("--baseline-python", type=Path, help="a Python that has the baseline")
    parser.add_argument("--only", action="append", choices=list(ROWS), help="may be repeated")
    parser.add_argument("--paths", type=int, default=4096)
    parser.add_argument("--scale", type=float, default=1.0, help="times each book's size")


def execute(arguments: Namespace, scratch: Path) -> None:
    given = arguments.baseline_python
    pythons = given.absolute() if given else install_commit(arguments.commit), Path(sys.executable)
    print("| work | measure | baseline | now | baseline over now | now over baseline |")
    print("|---" * 6 + "|")
    for name in arguments.only or ROWS:
        before, now = (ROWS[name](python, scratch / name, arguments) for python in pythons)
        for measure, ours in now.items():
            theirs = before[measure]
            ratios = f"{theirs / ours:.2f} | {ours / theirs:.2f}"
            print(f"| {name} | {measure} | {theirs:,.2f} | {ours:,.2f} | {ratios} |", flush=True)


def _swaps(python: Path, book: Path, arguments: Namespace) -> Figures:
    """10,000 swaps with no grid given."""
    warm_up(book, python, default_grid=True)
    write_book(book, *_scaled(arguments, 10_000, 200), default_grid=True)
    return _whole_run(python, book, arguments.paths)


def _bank(python: Path, book: Path, arguments: Namespace) -> Figures:
    warm_up(book, python, bank=True)
    make_bank_book.write_book(book, *_scaled(arguments, 5_000, 150))
    return _whole_run(python, book, arguments.paths)


def _what_if(python: Path, book: Path, arguments: Namespace) -> Figures:
    """A new swap in a margined set of 500, on the default grid. The first call is left out."""
    warm_up(book, python, default_grid=True)
    write_book(book, *_scaled(arguments, 1_000), sets=2, default_grid=True)
    measure_xvacube(book, arguments.paths, python=python)
    time_process([python, "-m", "benchmarks.what_if_calls", book / RESULTS, 1, book / "calls.json"])
    return {"seconds": median(json.loads((book / "calls.json").read_text(encoding="utf-8"))[1:])}


def _one_swap(python: Path, book: Path, arguments: Namespace) -> Figures:
    warm_up(book, python)
    write_book(book, trades=1, sets=1)
    runs = (measure_xvacube(book, arguments.paths, python=python) for _ in range(_START_UPS))
    return {"seconds": median(run.cost.wall_seconds for run in runs)}


def _scaled(arguments: Namespace, *sizes: int) -> list[int]:
    return [max(2, round(size * arguments.scale)) for size in sizes]


def _whole_run(python: Path, book: Path, paths: int) -> Figures:
    cost = measure_xvacube(book, paths, python=python).cost
    stored = sum(file.stat().st_size for file in (book / RESULTS).rglob("*") if file.is_file())
    shutil.rmtree(book / RESULTS)
    return {"seconds": cost.wall_seconds, "peak MiB": cost.peak_mib, "results, MB": stored / 1e6}


ROWS: dict[str, Callable[[Path, Path, Namespace], Figures]] = {
    "swaps": _swaps,
    "bank": _bank,
    "what-if": _what_if,
    "one-swap": _one_swap,
}
