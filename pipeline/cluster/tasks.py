"""Cuts a stage into tasks. Nothing here needs Dask, which is slow to import."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TypeVar

from xvacube.data.results.cube_store import CubeStore
from xvacube.pipeline.planning.job import Job
from xvacube.pricing.simulation.sampling import BLOCK_PATHS

Piece = TypeVar("Piece")
Outcome = TypeVar("Outcome")

_CHUNK_BYTES = 4 << 20
_TASK_BYTES = 128 << 20
_TASK_BLOCKS = 4


@dataclass(frozen=True)
class Tile:
    """A task's piece of work: some rows of a cube, on some blocks of paths."""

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
    def sets_a_chunk(self) -> int:
        """Of the netting stage's cubes."""
        size = min(_CHUNK_BYTES, self._task_bytes // self.job.sampling.blocks)
        return max(1, min(size // self._set_bytes, len(self.job.sets) // 8))

    def tiles(self) -> list[Tile]:
        """The netting stage's. They are large: sets share live rows, and paths share loadings."""
        blocks, threads, size = self.job.sampling.blocks, self._threads, self.sets_a_chunk
        sets = len(self.job.sets)
        step = max(1, min(_TASK_BLOCKS, blocks * -(-sets // size) // threads))  # by sets first
        spans = [range(first, min(first + step, blocks)) for first in range(0, blocks, step)]
        most = self._task_bytes // (self._set_bytes * step * size)
        chunks = _even_runs(-(-sets // size), most, threads // len(spans))
        runs = [range(own.start * size, min(own.stop * size, sets)) for own in chunks]
        return [Tile(run, own) for run in runs for own in spans]

    def runs(self, rows: int) -> list[Tile]:
        """Runs of rows that fit in memory with all their paths."""
        blocks = range(self.job.sampling.blocks)
        most = self._task_bytes // (self._set_bytes * len(blocks))
        return [Tile(run, blocks) for run in _even_runs(rows, most, self._threads)]

    def set_runs(self) -> list[Tile]:
        """Such runs of netting sets. A cut moves back to a counterparty's first set, if near."""
        even = self.runs(len(self.job.sets))
        firsts = [own.start for own in self.job.counterparty_sets for _ in own]
        cuts = [tile.rows.start for tile in even]
        for number, tile in enumerate(even[1:], 1):
            if cuts[number] - firsts[cuts[number]] <= len(tile.rows) // 2:
                cuts[number] = firsts[cuts[number]]
        edges = pairwise(sorted({*cuts, len(self.job.sets)}))
        return [Tile(range(*own), even[0].blocks) for own in edges]


def _even_runs(rows: int, most: int, parts: int) -> list[range]:
    """Runs of one to `most` rows, in a multiple of `parts` if there are enough rows."""
    parts = max(parts, 1)
    needed = -(-rows // max(most, 1))
    count = min(rows, parts * -(-needed // parts))
    return [range(rows * n // count, rows * (n + 1) // count) for n in range(count)]


def span(rows: range) -> slice:
    return slice(rows.start, rows.stop)
