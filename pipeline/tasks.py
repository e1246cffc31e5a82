"""Cuts a stage into tasks, and runs them on the cluster."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from distributed import Client, Future, as_completed
from numpy.typing import NDArray

from xvacube.data.cubes import CubeStore
from xvacube.pipeline.job import Job
from xvacube.pricing.arrays import Ints
from xvacube.pricing.sampling import BLOCK_PATHS

Progress = Callable[[str, int, int], None]
"""Told the stage, how many of its tasks are done, and how many it has."""
Piece = TypeVar("Piece")
Outcome = TypeVar("Outcome")

_CHUNK_BYTES = 4 << 20
_TASK_BYTES = 128 << 20
_TASK_BLOCKS = 4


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
    client: Client
    shared_job: Future[Job]
    progress: Progress

    def map(
        self, task: Callable[[Job, CubeStore, Piece], Outcome], pieces: Sequence[Piece]
    ) -> list[Outcome]:
        futures = [
            self.client.submit(task, self.shared_job, self.store, piece, pure=False)
            for piece in pieces
        ]
        self.progress(self.stage, 0, len(futures))
        try:
            for done, future in enumerate(as_completed(futures, loop=self.client.loop), 1):
                future.result()
                self.progress(self.stage, done, len(futures))
            return [future.result() for future in futures]
        except BaseException:
            self.client.cancel(futures)
            raise

    @property
    def _workers(self) -> int:
        return max(1, sum(self.client.nthreads().values()))

    @property
    def _set_bytes(self) -> int:
        """One netting set's share of a cube, on one block of paths."""
        return 4 * len(self.job.timeline.days) * min(BLOCK_PATHS, self.job.sampling.paths)

    @property
    def _chunk_sets(self) -> int:
        size = min(_CHUNK_BYTES, _TASK_BYTES // self.job.sampling.blocks)
        return max(1, min(size // self._set_bytes, len(self.job.sets) // 8))

    def _runs_of_chunks(self, rows: int, most: int, parts: int) -> list[range]:
        """Even runs of whole chunks and at most `most` rows: `parts` of them, or more."""
        size = self._chunk_sets
        chunks = -(-rows // size)
        parts = min(chunks, max(parts, -(-chunks // max(1, most // size))))
        cuts = [min(rows, size * (chunks * part // max(parts, 1))) for part in range(parts + 1)]
        return [range(cuts[part], cuts[part + 1]) for part in range(parts)]

    def tiles(self, rows: int) -> list[Tile]:
        """Large tiles: sets share their live rows, and blocks share their loadings."""
        blocks, workers = self.job.sampling.blocks, self._workers
        step = max(1, min(_TASK_BLOCKS, blocks // workers))
        spans = [range(first, min(first + step, blocks)) for first in range(0, blocks, step)]
        runs = self._runs_of_chunks(rows, _TASK_BYTES // self._set_bytes, workers // len(spans))
        return [Tile(run, span) for run in runs for span in spans]

    def set_runs(self) -> list[range]:
        """Runs of netting sets that fit in memory with all their paths."""
        most = _TASK_BYTES // (4 * self._set_bytes * self.job.sampling.blocks)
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
