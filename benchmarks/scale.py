"""Growth in trades, paths, dates and workers on a given grid, beside ORE."""

import shutil
from argparse import ArgumentParser, Namespace
from pathlib import Path

from benchmarks.against_ore import write_slice
from benchmarks.against_swaps import stage_seconds
from benchmarks.make_book import write_book
from benchmarks.measure import RESULTS, measure_ore, measure_xvacube, print_measurements, warm_up
from benchmarks.ore.environment import install_ore

# Trades, netting sets, paths, workers and further settings.
RUNS = {
    "benchmark book": (10_000, 200, 4096, 1, ()),
    "without allocation": (10_000, 200, 4096, 1, ("valuation.allocate=false",)),
    "large book": (100_000, 1000, 4096, 1, ()),
    "large book, two workers": (100_000, 1000, 4096, 2, ()),
    "ten times the trades": (100_000, 200, 4096, 1, ()),
    "ten times the paths": (10_000, 200, 40_960, 1, ()),
    "ten times the dates": (10_000, 200, 4096, 1, ("simulation.grid=9D:20Y",)),
    "a million trades": (1_000_000, 5000, 1024, 1, ()),
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--ore-python", type=Path, help="a Python with ORE (default: install one)")
    parser.add_argument("--skip", action="append", default=[], choices=list(RUNS)[1:])


def execute(arguments: Namespace, scratch: Path) -> None:
    python = arguments.ore_python.absolute() if arguments.ore_python else install_ore()
    warm_up(scratch)
    write_book(scratch / "book", 10_000, 200)
    write_slice(scratch / "book", scratch / "slice", 100)
    ore = measure_ore(python, scratch / "slice", 4096)
    runs, stages = {}, {}
    for name, (trades, sets, paths, workers, settings) in RUNS.items():
        if name not in arguments.skip:
            book = scratch / f"{trades}-{sets}"
            if not book.exists():
                write_book(book, trades, sets)
            runs[name] = measure_xvacube(book, paths, workers, settings)
            stages[name] = stage_seconds(book, runs[name].cost.wall_seconds)
            shutil.rmtree(book / RESULTS)
            print(f"{name}: {runs[name].cost.wall_seconds:.1f} s", flush=True)
    print()
    print_measurements({"ORE AMC, engine only": ore} | runs)
    print("\n| run | times ORE | time over the first's | seconds by stage |\n|---|---|---|---|")
    for name, run in runs.items():
        growth = run.cost.wall_seconds / runs["benchmark book"].cost.wall_seconds
        split = ", ".join(f"{seconds:.1f}" for seconds in list(stages[name].values())[:-1])
        print(
            f"| {name} | {run.cells_per_second / ore.cells_per_second:,.0f} | "
            f"{growth:.2f} | {split} |"
        )
