"""What a stage is, and the one runner that reads and writes its cubes.

A stage's work is a plain function from a job, the Datasets of earlier stages and one piece to the
Datasets of that piece. It needs no store and no cluster.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import xarray as xr

from xvacube.data.results.cube_store import CubeStore
from xvacube.data.results.cubes import CUBES, MONEY
from xvacube.data.results.datasets import Groups, open_group, write_groups
from xvacube.pipeline.cluster.tasks import StageRunner, Tile
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.layout import chunk_shape, layout_of
from xvacube.pipeline.stages.stage_report import StageReport

Work = Callable[[Job, Groups, Tile], tuple[Groups, Any]]
"""Gives the cubes of one piece, and any small findings that the client needs."""
Task = tuple[Work, Tile]
Findings = Sequence[tuple[Task, Any]]


@dataclass(frozen=True)
class Stage:
    """`groups` names those that it stores for a job, and `scratch` those that it then removes.

    Each of its `rounds` cuts some work into tasks, given the findings of the round before.
    `conclude` turns every round's findings into its report, and any cubes that are left to write.
    """

    groups: Callable[[Job], Sequence[str]]
    rounds: Sequence[Callable[[StageRunner, Findings], list[Task]]]
    conclude: Callable[[Job, Sequence[Findings]], tuple[Groups, StageReport]]
    scratch: Callable[[Job], Sequence[str]] = lambda job: ()
    by_products: Sequence[str] = ()
    """Later stages whose one group it fills in too."""


class StoredGroups(Mapping[str, xr.Dataset]):
    """A job's groups in a store, each opened on first use."""

    def __init__(self, job: Job, store: CubeStore) -> None:
        self._job, self._store = job, store
        self._opened: dict[str, xr.Dataset] = {}

    def __getitem__(self, group: str) -> xr.Dataset:
        if group not in self._opened:
            layout = layout_of(self._job, group)
            self._opened[group] = open_group(self._store, group, layout.cubes, layout.sizes)
        return self._opened[group]

    def __iter__(self) -> Iterator[str]:
        return iter(self._opened)

    def __len__(self) -> int:
        return len(self._opened)


def run_stage(stage: Stage, runner: StageRunner) -> StageReport:
    """Lay out the stage's groups afresh, fill them, and say what it found."""
    job, store = runner.job, runner.store
    for group in (*stage.groups(job), *stage.scratch(job), *stage.by_products):
        lay_out(job, store, group)
    findings: list[Findings] = []
    for tasks in stage.rounds:
        findings.append(run_tasks(runner, tasks(runner, findings[-1] if findings else ())))
    for group in stage.scratch(job):
        store.remove_group(group)
    cubes, report = stage.conclude(job, findings)
    write_groups(store, cubes)
    return report


def lay_out(job: Job, store: CubeStore, group: str) -> None:
    """Create a group's labels and its empty cubes."""
    layout = layout_of(job, group)
    store.create_group(group, currency=job.economy.currency)
    for dimension, columns in layout.labels().items():
        store.write_labels(group, dimension, **columns)
    for cube in (CUBES[group, name] for name in layout.cubes):
        sizes = {name: layout.sizes[name] for name in cube.dims}
        unit = job.economy.currency if cube.unit == MONEY else cube.unit
        chunks = chunk_shape(layout, cube.dims)
        store.create_cube(cube.path, sizes, chunks, cube.meaning, unit, repetitive=cube.repetitive)


def run_tasks(runner: StageRunner, tasks: Sequence[Task]) -> Findings:
    """Each task with its findings. Its cubes go to the store."""
    return list(zip(tasks, runner.map(_carry_out, tasks), strict=True)) if tasks else []


def _carry_out(job: Job, store: CubeStore, task: Task) -> Any:
    work, tile = task
    cubes, findings = work(job, StoredGroups(job, store), tile)
    write_groups(store, cubes)
    return findings
