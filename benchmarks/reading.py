"""Time and peak memory to read and check a book, beside pandas.read_csv on its trades."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from benchmarks.make_book import write_book
from benchmarks.measure import time_process

_TRADES_A_SET = 100
_PANDAS = "import sys, pandas; pandas.read_csv(sys.argv[1])"
_LOAD = (
    "import sys; from xvacube.data.book import BookSource, load_book; "
    "load_book(BookSource(sys.argv[1]), None, {})"
)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--trades", type=int, nargs="+", default=[100_000, 1_000_000])


def execute(arguments: Namespace, scratch: Path) -> None:
    print("| reader | trades | file MiB | wall s | CPU s | peak MiB |\n" + "|---" * 6 + "|")
    for trades in arguments.trades:
        book = scratch / str(trades)
        write_book(book, trades, max(trades // _TRADES_A_SET, 1))
        file = book / "trades.csv"
        readers: dict[str, list[object]] = {
            "pandas.read_csv": ["-c", _PANDAS, file],
            "read and checked": ["-c", _LOAD, book],
            "xvacube check, which also prices": ["-m", "xvacube", "check", book],
        }
        for name, words in readers.items():
            cost = time_process([sys.executable, *words])
            size = f"{trades:,} | {file.stat().st_size / 2**20:,.1f}"
            seconds = f"{cost.wall_seconds:.2f} | {cost.cpu_seconds:.2f}"
            print(f"| {name} | {size} | {seconds} | {cost.peak_mib:,.0f} |")
