"""Time to a CVA with a 0.1% standard error on ORE's slice of the benchmark book, beside ORE's."""

import json
import statistics
from argparse import ArgumentParser, Namespace
from pathlib import Path

from benchmarks.against_ore import write_slice
from benchmarks.make_book import ASOF, write_book
from benchmarks.measure import RESULTS, measure_ore, measure_xvacube, read_rows, warm_up
from benchmarks.ore.environment import install_ore

TARGET = 0.001


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--ore-python", type=Path, help="a Python with ORE (default: install one)")
    parser.add_argument("--ore-paths", type=int, default=1024)
    parser.add_argument("--ore-seeds", type=int, default=5, help="ORE states no error of its own")


def execute(arguments: Namespace, scratch: Path) -> None:
    python = arguments.ore_python.absolute() if arguments.ore_python else install_ore()
    book = scratch / "book"
    write_book(book, 10_000, 200)
    write_slice(book, scratch / "slice", 100)
    for name in ("trades.csv", "netting_sets.csv"):
        (scratch / "slice" / name).replace(book / name)
    warm_up(scratch)
    ours = measure_xvacube(book, 8192, settings=[f"simulation.target_error={TARGET}"])
    manifest = json.loads((book / RESULTS / str(ASOF) / "manifest.json").read_text("utf-8"))
    reached = manifest["checks"]["target_error"]
    print(
        f"xvacube: {reached['relative_error']:.3%} on {reached['paths']:,} paths "
        f"in {ours.cost.wall_seconds:.1f} s"
    )
    seconds, totals = [], []
    for seed in range(1, arguments.ore_seeds + 1):
        seconds.append(measure_ore(python, book, arguments.ore_paths, seed).cost.wall_seconds)
        totals.append(sum(float(row["cva"]) for row in read_rows(book / "ore-results/xva.csv")))
    error, each = statistics.stdev(totals) / statistics.mean(totals), statistics.mean(seconds)
    print(f"ORE AMC: {error:.3%} on {arguments.ore_paths:,} paths in {each:.1f} s, over seeds")
    excess = error / TARGET
    print(
        f"Projected to {TARGET:.1%}: {each * excess:,.0f} s at Sobol's best rate, "
        f"{each * excess**2:,.0f} s at the plain one"
    )
