"""Cuts a stage into tasks. Nothing here needs Dask, which is slow to import."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from xvacube.data.results.cube_store import CubeStore
from xvacube.pipeline.planning.job import Job
from xvacube.pricing.arrays import Ints
from xvacube.pricing.simulation.sampling import BLOCK_PATHS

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
class StageRunner(ABC):
    """Runs one stage's tasks. Each is given the job, the store and its own piece of the work."""

    stage: str
    job: Job
    store: CubeStore

    @abstractmethod
    def map(
        self, task: Callable[[Job, CubeStore, Piece], Outcome], pieces: Sequence[Piece]
    ) -> list[Outcome]:
        """Run the task on each piece, and give the outcomes in the pieces' order."""

    @property
    def _threads(self) -> int:
        """How many tasks run at once."""
        return 1

    @property
    def _task_bytes(self) -> int:
        """How much of a cube a task may hold."""
        return _TASK_BYTES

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
        blocks, threads = self.job.sampling.blocks, self._threads
        chunks = max(1, -(-rows // self._chunk_sets))
        step = max(1, min(_TASK_BLOCKS, blocks * chunks // threads))  # split by sets first
        spans = [range(first, min(first + step, blocks)) for first in range(0, blocks, step)]
        most = self._task_bytes // self._set_bytes
        runs = self._runs_of_chunks(rows, most, threads // len(spans))
        return [Tile(run, span) for run in runs for span in spans]

    def set_runs(self) -> list[range]:
        """Runs of netting sets that fit in memory with all their paths."""
        most = self._task_bytes // (2 * self._set_bytes * self.job.sampling.blocks)
        return self._runs_of_chunks(len(self.job.sets), most, self._threads)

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
