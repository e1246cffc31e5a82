"""Cuts a stage into tasks, and runs them on the cluster."""

import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from xvacube.data.store.cubes import CubeStore
from xvacube.pipeline.planning.job import Job
from xvacube.pricing.arrays import Ints
from xvacube.pricing.simulation.sampling import BLOCK_PATHS

if TYPE_CHECKING:  # the stages also run without a cluster, and Dask is slow to import
    from distributed import Client, Future

Progress = Callable[[str, int, int], None]
"""Told the stage, how many of its tasks are done, and how many it has."""
Piece = TypeVar("Piece")
Outcome = TypeVar("Outcome")

_CHUNK_BYTES = 4 << 20
_TASK_BYTES = 128 << 20
_TASK_BLOCKS = 4
# A thread's memory over its task's share of a cube: room for temporaries and the interpreter.
_WORKING_COPIES = 16


class WorkersKilledError(OSError):
    """Every worker that took a task died while it ran."""


@dataclass(frozen=True)
class Tile:
    """Some rows of a cube of netting sets, on some blocks of paths."""

    rows: range
    blocks: range


@dataclass(frozen=True)
class StageRunner:
    """Runs one stage's tasks. Each is given the job, the store and its own piece of the work."""

    stage: str
    job: Job
    store: CubeStore
    client: "Client"
    shared_job: "Future[Job]"
    progress: Progress

    def map(
        self, task: Callable[[Job, CubeStore, Piece], Outcome], pieces: Sequence[Piece]
    ) -> list[Outcome]:
        """Run the task on each piece. If that fails or is interrupted, the rest are stopped."""
        from distributed import KilledWorker

        from xvacube.pipeline.cluster.task_guard import guarded, stop_tasks
        from xvacube.pipeline.cluster.watch import outcomes
        from xvacube.pipeline.cluster.worker_checks import installed_code

        code = None if self.client.cluster else installed_code()
        shared = (task, code, self.shared_job, self.store)
        futures: list[Future[Outcome]] = []
        results: dict[int, Outcome] = {}
        try:
            for piece in pieces:
                key = f"{self.stage}-{uuid.uuid4().hex}"
                futures.append(self.client.submit(guarded, *shared, piece, key=key))
            self.progress(self.stage, 0, len(futures))
            for position, outcome in outcomes(self.client, futures):
                results[position] = outcome
                self.progress(self.stage, len(results), len(futures))
        except BaseException as error:
            stop_tasks(self.client, futures)
            if isinstance(error, KilledWorker):
                raise WorkersKilledError(
                    f"a task of the {self.stage} stage killed {error.allowed_failures + 1} workers "
                    f"in turn, the last at {error.last_worker.address}. The usual cause is memory: "
                    "read their logs, and give each thread more or use fewer paths"
                ) from error
            raise
        return [results[position] for position in range(len(futures))]

    @cached_property
    def _cluster(self) -> list[dict[str, Any]]:
        """The workers, asked once, so that a stage's tasks line up with its chunks."""
        from xvacube.pipeline.cluster.watch import describe_workers

        return list(describe_workers(self.client).values())

    @property
    def _workers(self) -> int:
        return max(1, sum(worker["nthreads"] for worker in self._cluster))

    @property
    def _task_bytes(self) -> int:
        """How much of a cube a task may hold, by the smallest worker's memory per thread."""
        limited = [worker for worker in self._cluster if worker["memory_limit"]]
        shares = [w["memory_limit"] // (w["nthreads"] * _WORKING_COPIES) for w in limited]
        return min([_TASK_BYTES, *shares])

    @property
    def _set_bytes(self) -> int:
        """One netting set's share of a cube, on one block of paths."""
        return 4 * len(self.job.timeline.days) * min(BLOCK_PATHS, self.job.sampling.paths)

    @cached_property
    def _chunk_sets(self) -> int:
        """Later stages follow the netting stage, which another cluster may have written."""
        if self.stage != "netting":
            return self.store.chunks("netting/value")[0]
        size = min(_CHUNK_BYTES, self._task_bytes // self.job.sampling.blocks)
        return max(1, min(size // self._set_bytes, len(self.job.sets) // 8))

    def _runs_of_chunks(self, rows: int, most: int, parts: int) -> list[range]:
        """Even runs of whole chunks, of at most `most` rows, in a multiple of `parts`."""
        size = self._chunk_sets
        chunks = -(-rows // size)
        needed = -(-chunks // max(1, most // size))
        parts = min(chunks, max(parts, 1) * -(-needed // max(parts, 1)))
        cuts = [min(rows, size * (chunks * part // max(parts, 1))) for part in range(parts + 1)]
        return [range(cuts[part], cuts[part + 1]) for part in range(parts)]

    def tiles(self, rows: int) -> list[Tile]:
        """Large tiles: sets share their live rows, and blocks share their loadings."""
        blocks, workers = self.job.sampling.blocks, self._workers
        chunks = max(1, -(-rows // self._chunk_sets))
        step = max(1, min(_TASK_BLOCKS, blocks * chunks // workers))  # split by sets first
        spans = [range(first, min(first + step, blocks)) for first in range(0, blocks, step)]
        most = self._task_bytes // self._set_bytes
        runs = self._runs_of_chunks(rows, most, workers // len(spans))
        return [Tile(run, span) for run in runs for span in spans]

    def set_runs(self) -> list[range]:
        """Runs of netting sets that fit in memory with all their paths."""
        most = self._task_bytes // (2 * self._set_bytes * self.job.sampling.blocks)
        return self._runs_of_chunks(len(self.job.sets), most, self._workers)

    def dates(self, days: Ints) -> NDArray[Any]:
        return np.asarray(np.datetime64(self.job.economy.market.valuation_date, "D") + days)

    def create_set_cubes(self, sets: Sequence[int] | Ints, **meanings: str) -> None:
        """Start this stage's group, with cubes (netting_set, date, path) of the given sets."""
        job, store = self.job, self.store
        store.create_group(self.stage, currency=job.economy.currency)
        names = np.array([job.sets[s].name for s in sets], object)
        store.write_labels(self.stage, "netting_set", netting_set=names)
        store.write_labels(self.stage, "date", date=self.dates(job.timeline.days))
        store.write_labels(self.stage, "path", path=np.arange(job.sampling.paths))
        sizes = {"netting_set": len(sets), "date": len(job.timeline.days)}
        chunks = (self._chunk_sets, sizes["date"], BLOCK_PATHS)
        for name, meaning in meanings.items():
            store.create_cube(
                f"{self.stage}/{name}", sizes | {"path": job.sampling.paths}, chunks, meaning
            )


def span(rows: range) -> slice:
    return slice(rows.start, rows.stop)
