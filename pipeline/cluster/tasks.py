"""Cuts a stage into tasks. Nothing here needs Dask, which is slow to import."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from xvacube.data.results.cube_store import CubeStore
from xvacube.pipeline.planning.job import Job
from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.risk.spells import PERIOD_DATES

Piece = TypeVar("Piece")
Outcome = TypeVar("Outcome")

_TASK_BYTES = 128 << 20
_TASKS_A_THREAD = 3
"""More would even out the threads' work, but each repeats some preparation."""


@dataclass(frozen=True)
class Tile:
    """A task's piece of work: some ascending rows of a cube, on some paths and some grid dates."""

    rows: Sequence[int]
    blocks: range
    dates: range


@dataclass(frozen=True)
class Workload:
    """What some `rows` ask in each period of the grid, as [row, period].

    `costs` are in any unit of time, and `heights` in arrays [path] held for each cube. Rows with
    the same `groups` follow each other, and stay in one task if there is room. A row that is
    `whole` is not cut by dates.
    """

    rows: Ints
    costs: Floats
    heights: Floats
    groups: Ints
    whole: Flags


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
        """Start the task on each piece in turn, and give the outcomes in the pieces' order."""

    @property
    def _threads(self) -> int:
        """How many tasks run at once."""
        return 1

    @property
    def _task_bytes(self) -> int:
        """How much of a cube a task may hold."""
        return _TASK_BYTES

    def tiles(self, work: Workload, blocks: range | None = None) -> list[Tile]:
        """The work on all or some paths, in tiles that fit in memory, the dearest first.

        Rows share much of what a date needs. So the dates are cut first, and the rows only then.
        """
        job, threads = self.job, self._threads
        blocks = blocks or range(job.sampling.blocks)
        room = self._task_bytes / (4 * len(job.path_range(blocks)))
        tasks = (
            (_TASKS_A_THREAD * threads if threads > 1 else 1) * len(blocks) / job.sampling.blocks
        )
        goal, dates = work.costs.sum() / tasks, job.dates
        found: list[tuple[float, Tile]] = []
        for whole in np.unique(work.whole).tolist():
            own = work.whole == whole
            rows, costs, heights = work.rows[own], work.costs[own], work.heights[own]
            by_period = np.arange(costs.shape[1]), costs.sum(axis=0), heights.sum(axis=0)
            for periods in [slice(0, costs.shape[1])] if whole else _runs(*by_period, goal, room):
                span = dates[periods.start * PERIOD_DATES : periods.stop * PERIOD_DATES]
                cost, height = costs[:, periods].sum(axis=1), heights[:, periods].sum(axis=1)
                found += [
                    (cost[run].sum(), Tile(rows[run].tolist(), blocks, span))
                    for run in _runs(work.groups[own], cost, height, goal, room)
                ]
        return [tile for _, tile in sorted(found, key=lambda pair: -pair[0])]


def _runs(groups: Ints, costs: Floats, heights: Floats, goal: float, room: float) -> list[slice]:
    """Consecutive runs of even cost, about `goal` or less. Only a lone item is higher than `room`.

    A run ends where a group does, unless that group alone is too high.
    """
    spent, piled = np.append(0.0, np.cumsum(costs)), np.append(0.0, np.cumsum(heights))
    ends = np.append(np.flatnonzero(np.diff(groups)) + 1, len(groups))
    runs, start = [], 0
    while start < len(groups):
        left = spent[-1] - spent[start]
        count = max(round(left / goal), math.ceil((piled[-1] - piled[start]) / room), 1)
        furthest = max(int(piled.searchsorted(piled[start] + room, "right")) - 1, start + 1)
        fitting = ends[(start < ends) & (ends <= furthest)][::-1]
        misses = np.abs(spent[fitting] - spent[start] - left / count)
        stop = int(fitting[misses.argmin()]) if len(fitting) else furthest
        runs.append(slice(start, stop))
        start = stop
    return runs
