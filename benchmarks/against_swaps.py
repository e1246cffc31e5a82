"""Seconds, stage by stage, of a mixed book beside the swap book of the same size."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from benchmarks.make_book import ASOF, write_book
from benchmarks.measure import RESULTS, measure_xvacube, print_measurements, warm_up
from benchmarks.mixed_book import write_mixed_book


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--trades", type=int, default=10_000)
    parser.add_argument("--sets", type=int, default=200)
    parser.add_argument("--paths", type=int, default=4096)
    parser.add_argument("--workers", type=int, default=1)


def execute(arguments: Namespace, scratch: Path) -> None:
    warm_up(scratch)
    write_mixed_book(scratch / "mixed-warm-up", trades=120, sets=2)
    measure_xvacube(scratch / "mixed-warm-up", paths=64)
    runs, seconds = {}, {}
    for name, write in (("swaps", write_book), ("mixed", write_mixed_book)):
        write(scratch / name, arguments.trades, arguments.sets)
        runs[name] = measure_xvacube(scratch / name, arguments.paths, arguments.workers)
        seconds[name] = stage_seconds(scratch / name, runs[name].cost.wall_seconds)
    print_measurements(runs)
    print("\n| stage | swaps s | mixed s | ratio |\n|---|---|---|---|")
    for stage, swaps in seconds["swaps"].items():
        mixed = seconds["mixed"][stage]
        print(f"| {stage} | {swaps:.2f} | {mixed:.2f} | {mixed / swaps:.1f} |")


def stage_seconds(book: Path, wall: float) -> dict[str, float]:
    """Each stage's time from the manifest, then the rest of the process and the whole."""
    manifest = json.loads((book / RESULTS / str(ASOF) / "manifest.json").read_text("utf-8"))
    stages = {stage: entry["seconds"] for stage, entry in manifest["stages"].items()}
    return stages | {"start, inputs and results": wall - sum(stages.values()), "whole": wall}
