"""Cells a second of the whole xvacube process and of ORE's AMC engine, each on one core."""

import shutil
from argparse import ArgumentParser, Namespace
from pathlib import Path

from benchmarks.make_book import TRADE_COLUMNS, write_book, write_csv
from benchmarks.measure import (
    ORE_GRID,
    measure_ore,
    measure_xvacube,
    print_measurements,
    read_rows,
    warm_up,
)
from benchmarks.ore.environment import install_ore


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--trades", type=int, default=10_000)
    parser.add_argument("--sets", type=int, default=200)
    parser.add_argument("--paths", type=int, default=4096)
    parser.add_argument(
        "--ore-trades", type=int, help="the slice that ORE runs (default: two sets)"
    )
    parser.add_argument(
        "--ore-grid",
        default=ORE_GRID,
        help="ORE's dates and their spacing (default: %(default)s); 522,2W is 14 days for 20 years",
    )
    parser.add_argument("--default-grid", action="store_true", help="give xvacube no grid")
    parser.add_argument("--ore-python", type=Path, help="a Python with ORE (default: install one)")


def execute(arguments: Namespace, scratch: Path) -> None:
    python = arguments.ore_python.absolute() if arguments.ore_python else install_ore()
    book, ore_book = scratch / "book", scratch / "slice"
    write_book(book, arguments.trades, arguments.sets, default_grid=arguments.default_grid)
    two_sets = 2 * arguments.trades // arguments.sets  # only the second is margined
    write_slice(book, ore_book, arguments.ore_trades or two_sets)
    warm_up(scratch, default_grid=arguments.default_grid)
    ore = measure_ore(python, ore_book, arguments.paths, grid=arguments.ore_grid)
    ours = measure_xvacube(book, arguments.paths)
    print_measurements({"ORE AMC, engine only": ore, "xvacube, whole process": ours})
    projected = ore.cost.wall_seconds * ours.trades / ore.trades
    print(
        f"\nORE on all {ours.trades:,} trades, projected from {ore.trades:,}: {projected:,.0f} s, "
        f"or {projected / ours.cost.wall_seconds:,.1f} times xvacube's time"
    )
    print(f"Ratio of cells a second: {ours.cells_per_second / ore.cells_per_second:,.1f}")


def write_slice(book: Path, folder: Path, trades: int) -> None:
    """Take the first netting sets whole, so that ORE has as many trades to a set as we have.

    ORE's cost is linear in sets of one kind, and the whole book would not fit in its memory.
    """
    rows = sorted(read_rows(book / "trades.csv"), key=lambda row: row["netting_set"])[:trades]
    write_csv(folder / "trades.csv", TRADE_COLUMNS, (list(row.values()) for row in rows))
    shutil.copy(book / "netting_sets.csv", folder)
