"""This machine's best rates."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from xvacube.pipeline.cluster.connection import ClusterChoice, open_cluster


@dataclass(frozen=True)
class Rates:
    """On one core: float32 multiply-adds, and bytes of files, a second; and seconds a Dask task."""

    multiply_adds: float
    written: float
    read: float
    task_seconds: float

    def __str__(self) -> str:
        return (
            f"{2 * self.multiply_adds / 1e9:.0f} GFLOP/s, {self.written / 1e9:.2f} GB/s written, "
            f"{self.read / 1e9:.2f} GB/s read, {1000 * self.task_seconds:.1f} ms a task"
        )


def _seconds(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def measure_rates(scratch: Path) -> Rates:
    matrix = np.random.default_rng(1).random((2000, 2000), np.float32)
    with threadpool_limits(1):
        product = min(_seconds(lambda: matrix @ matrix) for _ in range(3))
    chunk = np.ones(1 << 18, np.float32)
    files = [scratch / f"chunk-{number}" for number in range(2048)]
    os.sync()
    writing = _seconds(lambda: [file.write_bytes(chunk.data) for file in files])
    reading = _seconds(lambda: [len(file.read_bytes()) for file in files])
    for file in files:
        file.unlink()
    with open_cluster(ClusterChoice(workers=1), 0) as client:
        tasks = _seconds(lambda: client.gather([client.submit(abs, n) for n in range(500)]))
    size = len(files) * chunk.nbytes
    return Rates(len(matrix) ** 3 / product, size / writing, size / reading, tasks / 500)
