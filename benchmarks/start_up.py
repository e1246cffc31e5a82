"""Seconds of the smallest commands, and what the embedded Prefect adds."""

import os
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from benchmarks.make_book import write_book
from benchmarks.measure import time_process, warm_up


def add_arguments(parser: ArgumentParser) -> None:
    """It has no options."""


def execute(arguments: Namespace, scratch: Path) -> None:
    os.environ.pop("PREFECT_API_URL", None)
    os.environ["PREFECT_HOME"] = str(scratch / "prefect")
    warm_up(scratch)
    write_book(scratch / "book", trades=1, sets=1)
    run = ["run", scratch / "book", "--out"]
    commands = {
        "--help": ["--help"],
        "one swap, --direct": [*run, scratch / "direct", "--direct"],
        "one swap, Prefect's first start": [*run, scratch / "first"],
        "one swap, Prefect again": [*run, scratch / "again"],
    }
    print("| command | wall s |\n|---|---|")
    for name, words in commands.items():
        cost = time_process([sys.executable, "-m", "xvacube", *words], cores=2)
        print(f"| {name} | {cost.wall_seconds:.2f} |")
