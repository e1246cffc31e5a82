"""The bank book on two workers and at ten times its size; its floors; a cluster's projection."""

import shutil
from argparse import ArgumentParser, Namespace
from pathlib import Path

from benchmarks.against_swaps import stage_seconds
from benchmarks.floors import print_floors, stage_work
from benchmarks.machine import measure_rates
from benchmarks.make_bank_book import write_book
from benchmarks.measure import RESULTS, measure_xvacube, print_measurements, warm_up
from benchmarks.projection import print_projection

# Times the trades and sets, and workers.
RUNS = {"one-worker": (1, 1), "two-workers": (1, 2), "ten-times": (10, 1)}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--trades", type=int, default=5_000)
    parser.add_argument("--sets", type=int, default=150)
    parser.add_argument("--paths", type=int, default=4096)
    parser.add_argument("--skip", action="append", default=[], choices=list(RUNS)[1:])


def execute(arguments: Namespace, scratch: Path) -> None:
    warm_up(scratch, bank=True)
    runs, stages, work, rates = {}, {}, {}, measure_rates(scratch)
    for name, (times, workers) in RUNS.items():
        if name not in arguments.skip:
            write_book(book := scratch / name, times * arguments.trades, times * arguments.sets)
            runs[name] = measure_xvacube(book, arguments.paths, workers)
            stages[name] = stage_seconds(book, runs[name].cost.wall_seconds)
            work[name] = stage_work(book, arguments.paths)
            shutil.rmtree(book / RESULTS)
    print_measurements(runs)
    print("\n| run | time over the first's | speed over the first's | seconds by stage |")
    print("|---" * 4 + "|")
    for name, run in runs.items():
        growth = run.cost.wall_seconds / runs["one-worker"].cost.wall_seconds
        split = ", ".join(f"{stage} {seconds:.1f}" for stage, seconds in stages[name].items())
        print(f"| {name} | {growth:.2f} | {1 / growth:.2f} | {split} |")
    print(f"\n{rates}")
    print_floors(work["one-worker"], rates, stages["one-worker"])
    if "ten-times" in runs:
        print_projection(runs["ten-times"].trades, work["ten-times"], rates, stages["ten-times"])
