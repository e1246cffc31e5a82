"""This machine's best rates, how far the stages are from them, and what a cluster might do."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.make_book import ASOF
from benchmarks.measure import RESULTS
from xvacube.pipeline.cluster.connection import ClusterChoice, open_cluster
from xvacube.pipeline.stages.order import STAGES

# Multiply-adds a cell of a set's cube: about 14 series terms and 30 live coupons; the bucket's
# flows add a third; and allocation carries three weights through the values and the calls.
_OPERATIONS = {"netting": 44 * 4 / 3, "margin": 44 / 2, "valuation": 44 + 3 * 44 * 1.5}
_CELLS = 200 * 81 * 4096
_STORE_BYTES_A_SECOND = 10e9


@dataclass(frozen=True)
class Rates:
    """On one core: float64 multiply-adds a second, bytes written a second, seconds a Dask task."""

    multiply_adds: float
    written: float
    task_seconds: float


def _seconds(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def measure_rates(scratch: Path) -> Rates:
    matrix, chunk = np.random.default_rng(1).random((1500, 1500)), np.ones(1 << 20, np.float32)
    with threadpool_limits(1):
        product = min(_seconds(lambda: matrix @ matrix) for _ in range(3))
    files = [scratch / f"chunk-{number}" for number in range(256)]
    writing = _seconds(lambda: [file.write_bytes(chunk.data) for file in files])
    for file in files:
        file.unlink()
    with open_cluster(ClusterChoice(workers=1), 0) as client:
        tasks = _seconds(lambda: client.gather([client.submit(abs, n) for n in range(500)]))
    return Rates(1500**3 / product, len(files) * chunk.nbytes / writing, tasks / 500)


def stage_floors(book: Path, rates: Rates) -> dict[str, float]:
    """Each stage's seconds on the benchmark book, if it only multiplied and wrote."""
    cubes = book / RESULTS / str(ASOF) / "cubes.zarr"
    groups = {stage: [stage] for stage in STAGES} | {"margin": ["margin", "exposure"]}
    return {
        stage: sum(f.stat().st_size for g in groups[stage] for f in (cubes / g).rglob("*"))
        / rates.written
        + _OPERATIONS.get(stage, 0.0) * _CELLS / rates.multiply_adds
        for stage in STAGES
    }


def print_floors(rates: Rates, floors: Mapping[str, float], seconds: Mapping[str, float]) -> None:
    print(
        f"\n{2 * rates.multiply_adds / 1e9:.0f} GFLOP/s, {rates.written / 1e9:.2f} GB/s written, "
        f"{1000 * rates.task_seconds:.1f} ms a task\n\n"
        "| stage | s | floor s | ratio |\n|---|---|---|---|"
    )
    for stage, floor in floors.items():
        print(f"| {stage} | {seconds[stage]:.2f} | {floor:.2f} | {seconds[stage] / floor:.1f} |")


def print_projection(rates: Rates, seconds: Mapping[str, float]) -> None:
    """A million trades on 10 blocks of paths, from the measured run on one block.

    The first two stages split only by block. The client's own time does not split at all.
    """
    blocks, cube = 10, 4 * 5000 * 81 * 10_000
    by_block = seconds["scenarios"] + seconds["cashflows"]
    by_set = blocks * sum(seconds[stage] for stage in ("netting", "margin", "valuation"))
    client = seconds["start, inputs and results"]
    print(
        "\n| workers | client s | compute s | scheduler s | store s | in all s |"
        + "\n"
        + "|---" * 6
        + "|"
    )
    for workers in (10, 100, 1000):
        tasks = 3 * max(workers, 250)
        fixings = 4 * 7300 * 10_000 * (tasks / 3) * (2 + 1 / blocks)  # each task reads its paths'
        parts = (
            client,
            by_block + by_set / workers,
            tasks * rates.task_seconds,
            (11 * cube + fixings) / min(_STORE_BYTES_A_SECOND, workers * rates.written),
        )
        print(
            f"| {workers:,} | " + " | ".join(f"{part:,.0f}" for part in (*parts, sum(parts))) + " |"
        )
