"""Variants of a run in a scratch folder: nothing is published, and no stage is done twice."""

import os
import uuid
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from distributed import Client

from xvacube.data.files.folder import Folder
from xvacube.data.results.result_store import CUBES
from xvacube.data.results.results import Results, locate
from xvacube.pipeline.cluster.connection import ClusterChoice, open_cluster
from xvacube.pipeline.cluster.tasks import StageRunner
from xvacube.pipeline.cluster.worker_checks import check_store
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.planning.job_part import part_of
from xvacube.pipeline.planning.plan import Plan
from xvacube.pipeline.questions.scratch import scratch_folder
from xvacube.pipeline.runs.finished_stages import StoredStage
from xvacube.pipeline.runs.simulation import Simulation, share_job
from xvacube.pipeline.runs.stage_keys import stage_keys
from xvacube.pipeline.stages.order import STAGES
from xvacube.pipeline.stages.set_figures import SetFigures
from xvacube.pipeline.stages.stage_report import StageReport
from xvacube.pipeline.stages.valuation import figures_alone
from xvacube.pipeline.stages.workloads import walking


class StepProgress(Protocol):
    """A `Progress` that also hears of the steps which the stages belong to."""

    def __call__(self, stage: str, done: int, total: int) -> None: ...

    def step(self, label: str, number: int, count: int) -> None: ...


@dataclass(frozen=True)
class Workplace:
    """Where a question computes, the folder that the user named for its cubes, and who watches."""

    cluster: ClusterChoice
    scratch: str | os.PathLike[str] | None
    progress: StepProgress


class Reruns:
    """Stages are reused from the stored results, the first rerun and the latest.

    So the scratch folder holds three runs' cubes at most. `warnings` has what the stages warned of.
    """

    def __init__(
        self, client: Client, scratch: Folder, stored: Sequence[Folder], progress: StepProgress
    ) -> None:
        self._client, self._scratch, self._stored = client, scratch, stored
        self._progress = progress
        self._kept: list[Folder] = []
        self.warnings: list[str] = []

    def announce(self, label: str, number: int = 1, count: int = 1) -> None:
        """Say what the tasks from now on are for: step `number` of `count`, which start at 1."""
        self._progress.step(label, number, count)

    def figures(
        self, plan: Plan, sets: Sequence[int] | None = None, *, later: Collection[int] = ()
    ) -> list[SetFigures]:
        """One for each of `sets`, or of all, under the risk-neutral measure. `shares` may be empty.

        The `later` sets are those that the next reruns will value from the same cubes. They are
        simulated too, so that those can reuse the stages.
        """
        job = plan.job
        wanted = range(len(job.sets)) if sets is None else sets
        if not wanted:
            return []
        keys = stage_keys(job)
        for folder in self._stored:
            if report := StoredStage(folder, CUBES, "valuation").report(keys["valuation"]):
                return [report.figures[s] for s in wanted]
        simulated = self._cheapest(job, keys, sorted({*wanted, *later}))
        valued = np.unique(wanted)
        runner = self.after_margin(_lean(part_of(job, simulated)))
        report = figures_alone(runner, np.searchsorted(simulated, valued))
        self._note(report)
        if not all(np.isfinite(own.sums).all() for own in report.figures):
            raise ArithmeticError("a figure is not finite; check the models' parameters")
        return [report.figures[row] for row in valued.searchsorted(wanted)]

    def after_margin(self, job: Job, stage: str = "valuation") -> StageRunner:
        """Reuse or compute the job's first four stages, and give a runner for tasks on their cubes.

        It serves until the next rerun, and its tasks report their progress as `stage`.
        """
        work, client = self._scratch / uuid.uuid4().hex, self._client
        simulation = Simulation(
            job, share_job(client, job), work, CUBES, client, self._progress, stage_keys(job)
        )
        for own in STAGES[:-1]:
            if not simulation.reuse(own, self._sources):
                simulation.compute(own)
            self._note(simulation.reports[own])
        for folder in self._kept[1:]:
            folder.remove()
        self._kept[1:] = [work]
        return simulation.runner(stage)

    @property
    def _sources(self) -> list[Folder]:
        near = (own for own in self._stored if _store_of(own) == _store_of(self._scratch))
        return [*self._kept, *near]

    def _cheapest(self, job: Job, keys: dict[str, str], sets: list[int]) -> list[int]:
        """The sets to simulate: these alone, or all where the whole job's stages can be reused."""

        def at_hand(stage: str) -> bool:
            return any(StoredStage(f, CUBES, stage).marker(keys[stage]) for f in self._sources)

        every = list(range(len(job.sets)))
        if sets == every or at_hand("margin"):
            return every
        if at_hand("netting"):  # netting a set again costs at most as much as its margin stage
            costs = walking(job, np.array(every)).costs
            if 2 * costs[sets].sum() > costs.sum():
                return every
        return sets

    def _note(self, report: StageReport) -> None:
        self.warnings += [text for text in report.warnings if text not in self.warnings]


def _lean(job: Job) -> Job:
    valuation = job.settings.valuation.model_copy(
        update={"allocate": False, "compare_close_outs": False}
    )
    return replace(job, settings=job.settings.model_copy(update={"valuation": valuation}))


def _store_of(folder: Folder) -> str:
    """Files are copied within one kind of store only."""
    return "" if folder.local else folder.url.partition("://")[0]


@contextmanager
def open_reruns(place: Workplace, stored: Sequence[Results], cube_bytes: int) -> Iterator[Reruns]:
    """Give reruns of some stored runs, which are only read. `cube_bytes` sizes a local cluster.

    The workers of an existing cluster wrote the results, so by default its scratch is beside them.
    """
    parent, shared = place.scratch, place.cluster.scheduler is not None
    if parent is None and shared:
        parent = locate(stored[-1])[0].root.url
    with (
        scratch_folder(parent, shared=shared) as scratch,
        open_cluster(place.cluster, cube_bytes) as client,
    ):
        check_store(client, scratch.url, "scratch")
        yield Reruns(client, scratch, [Folder.at(own.path) for own in stored], place.progress)
