"""Seconds of a what-if on one netting set, as a command and repeated in one process."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

import xvacube
from benchmarks.make_book import write_book
from benchmarks.measure import time_process
from benchmarks.what_if_calls import time_calls, write_new_swap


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
        file = write_new_swap(scratch, number, 0)
        cost = time_process(
            [sys.executable, "-m", "xvacube", "what-if", results.path, "--add", file]
        )
        print(f"| {kind} | as a command | {cost.wall_seconds:.2f} | {cost.cpu_seconds:.2f} |")
        for call, (wall, cpu) in enumerate(time_calls(results, scratch, number), 1):
            print(f"| {kind} | call {call} | {wall:.2f} | {cpu:.2f} |")
