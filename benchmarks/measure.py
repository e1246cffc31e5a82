"""Times whole processes on chosen cores. Linux only, as other systems cannot pin a process."""

import csv
import ctypes
import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from benchmarks import make_bank_book
from benchmarks.make_book import ASOF, write_book

ROOT = Path(__file__).resolve().parents[1]
RESULTS = "xvacube-results"
PYTHON = Path(sys.executable)
ORE_GRID = "80,3M"

_PR_SET_CHILD_SUBREAPER = 36
_COMPILE = "import compileall, xvacube; compileall.compile_dir(xvacube.__path__[0], quiet=1)"


@dataclass(frozen=True)
class Cost:
    """What a process used. The peak is that of the largest process, if it started others."""

    wall_seconds: float
    cpu_seconds: float
    peak_mib: float


@dataclass(frozen=True)
class Measurement:
    """A run's size and cost. A cell is one trade on one path on one future date."""

    trades: int
    paths: int
    dates: int
    cost: Cost

    @property
    def cells_per_second(self) -> float:
        return self.trades * self.paths * self.dates / self.cost.wall_seconds


def time_process(command: Sequence[object], cores: int = 1) -> Cost:
    """Run a command to its end, pinned to this many cores.

    What it leaves to end by itself, such as the server that forked its workers, is counted too.
    """
    if not hasattr(os, "sched_setaffinity"):
        sys.exit("The benchmarks pin processes to cores, which needs Linux.")
    allowed = os.sched_getaffinity(0)
    if cores > len(allowed):
        sys.exit(f"This benchmark needs {cores} cores, and {len(allowed)} are available.")
    ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    words = list(map(str, command))
    os.sync()  # or it would wait for an earlier run's files to reach the disk
    os.sched_setaffinity(0, sorted(allowed)[-cores:])
    try:
        start = time.perf_counter()
        process = subprocess.Popen(words, cwd=ROOT, stdout=subprocess.DEVNULL)
    finally:
        os.sched_setaffinity(0, allowed)
    _, status, usage = os.wait4(process.pid, 0)
    wall = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"Exit status {process.returncode} from: {' '.join(words)}")
    usages = [usage]
    with suppress(ChildProcessError):
        while True:
            usages.append(os.wait4(-1, 0)[2])
    cpu = sum(own.ru_utime + own.ru_stime for own in usages)
    return Cost(wall, cpu, max(own.ru_maxrss for own in usages) / 1024)


def warm_up(
    scratch: Path, python: Path = PYTHON, *, default_grid: bool = False, bank: bool = False
) -> None:
    """Pay what is paid once after an install: bytecode, and the kernels of that kind of book."""
    time_process([python, "-c", _COMPILE])
    if bank:
        make_bank_book.write_book(scratch / "warm-up-bank", trades=300, sets=10)
        measure_xvacube(scratch / "warm-up-bank", paths=64, python=python)
    else:
        write_book(scratch / "warm-up", trades=40, sets=2, default_grid=default_grid)
        measure_xvacube(scratch / "warm-up", paths=64, python=python)


def measure_xvacube(
    book: Path, paths: int, workers: int = 1, settings: Sequence[str] = (), python: Path = PYTHON
) -> Measurement:
    """Time the whole command, from the interpreter's start to its exit, on one core a worker."""
    out = book / RESULTS
    shutil.rmtree(out, ignore_errors=True)  # or its stages would be reused
    options = ["--direct", "--workers", workers, "--set", f"simulation.paths={paths}"]
    options += [word for setting in settings for word in ("--set", setting)]
    command = [python, "-m", "xvacube", "run", book, "--out", out, *options]
    cost = time_process(command, cores=workers)
    trades = pd.read_csv(out / str(ASOF) / "npv.csv", usecols=["npv"])
    # exposure.csv has further rows, on spikes between the grid's dates.
    dates = pd.read_csv(out / str(ASOF) / "cashflows.csv", usecols=["date"])["date"].nunique()
    return Measurement(len(trades), paths, dates - 1, cost)


def measure_ore(
    python: Path, book: Path, paths: int, seed: int = 1, grid: str = ORE_GRID
) -> Measurement:
    """Time ORE's AMC engine on one core. Its start and its imports are not counted."""
    out = book / "ore-results"
    files = ["--trades", book / "trades.csv", "--netting", book / "netting_sets.csv"]
    options = ["--paths", paths, "--grid", grid, "--engine", "amc", "--out", out, "--seed", seed]
    process = time_process([python, "-m", "benchmarks.ore.peer", *files, *options])
    timing = json.loads((out / "timing.json").read_text(encoding="utf-8"))
    cost = replace(process, wall_seconds=timing["wall_seconds"], cpu_seconds=timing["cpu_seconds"])
    return Measurement(timing["trades"], paths, timing["dates"], cost)


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def print_measurements(measurements: Mapping[str, Measurement]) -> None:
    """Print a Markdown table, one row a measurement."""
    print("| run | trades | paths | dates | wall s | CPU s | million cells a second | peak MiB |")
    print("|---" * 8 + "|")
    for name, run in measurements.items():
        size = f"{run.trades:,} | {run.paths:,} | {run.dates:,}"
        seconds = f"{run.cost.wall_seconds:.2f} | {run.cost.cpu_seconds:.2f}"
        speed = f"{run.cells_per_second / 1e6:,.2f}"
        print(f"| {name} | {size} | {seconds} | {speed} | {run.cost.peak_mib:,.0f} |")
