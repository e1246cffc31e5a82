"""Seconds to value each model's example deal, and each further point of a sweep."""

import json
import subprocess
import sys
import time
from argparse import ArgumentParser, Namespace
from pathlib import Path

from benchmarks.measure import time_process
from xvacube.api.cds import value_deal
from xvacube.data.example import example_deal
from xvacube.pricing.cds.models import CDS_MODELS

_COMMAND = (sys.executable, "-m", "xvacube", "cds", "--example")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--points", type=int, default=4, help="further points of the sweep")


def execute(arguments: Namespace, scratch: Path) -> None:
    print("| model | whole command s | valuation s | standard error of the bilateral CVA |")
    print("|---" * 4 + "|")
    for model in CDS_MODELS:
        error = relative_error(model)
        whole = time_process([*_COMMAND, model]).wall_seconds
        start = time.perf_counter()
        value_deal(example_deal(model), {})
        print(f"| {model} | {whole:.2f} | {time.perf_counter() - start:.2f} | {error:.1%} |")
    short, long = (sweep_seconds(points, scratch) for points in (2, 2 + arguments.points))
    print(f"\nEach further point of the copula's sweep: {(long - short) / arguments.points:.2f} s")


def relative_error(model: str) -> float:
    """From a first run of the command, which also compiles the model's kernels."""
    figures = json.loads(subprocess.check_output([*_COMMAND, model, "--json"]))
    return abs(figures.get("bilateral_cva_se", 0.0) / figures["bilateral_cva"])


def sweep_seconds(points: int, scratch: Path) -> float:
    options = ["--sweep", f"model.correlations=0.2:0.6:{points}", "--chart", scratch / "sweep.html"]
    return time_process([*_COMMAND, "gaussian-copula", *options]).wall_seconds
