"""One Monte Carlo simulation of a job: each stage is reused if it is stored, or else computed."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field

import dask
from distributed import Client, Future

from xvacube.data.files.folder import Folder
from xvacube.data.results.cube_store import CubeStore, DamagedCubeError
from xvacube.data.results.datasets import write_groups
from xvacube.pipeline.cluster.runner import ClusterRunner, Progress
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.runs.finished_stages import StoredStage
from xvacube.pipeline.stages import scenarios
from xvacube.pipeline.stages.order import STAGE_WORK, STAGES
from xvacube.pipeline.stages.stage import run_stage
from xvacube.pipeline.stages.stage_report import StageReport


def _shared(job: Job) -> Job:
    """As a task's result, unlike scattered data, the job comes back after a worker is lost."""
    return job


def share_job(client: Client, job: Job) -> Future[Job]:
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
        return client.submit(_shared, job, pure=False)


@dataclass
class Simulation:
    """One Monte Carlo simulation: the stages of a job under one measure, and their cubes."""

    job: Job
    shared_job: Future[Job]
    work: Folder
    cubes: str
    client: Client
    progress: Progress
    keys: dict[str, str]
    reports: dict[str, StageReport] = field(default_factory=dict)
    reused: set[str] = field(default_factory=set)
    redone: set[str] = field(default_factory=set)
    filled: set[str] = field(default_factory=set)
    """The stages to come whose cubes an earlier one has left as by-products."""

    @property
    def store(self) -> CubeStore:
        return CubeStore((self.work / self.cubes).url)

    @property
    def _stages_by_group(self) -> dict[str, str]:
        return {group: stage for stage in STAGES for group in self.stored(stage).groups}

    def stored(self, stage: str) -> StoredStage:
        return StoredStage(self.work, self.cubes, stage, STAGE_WORK[stage].groups(self.job))

    def runner(self, stage: str) -> ClusterRunner:
        return ClusterRunner(
            stage, self.job, self.store, self.client, self.shared_job, self.progress
        )

    def reuse(self, stage: str, folders: list[Folder]) -> bool:
        for folder in folders:
            if StoredStage(folder, self.cubes, stage).marker(self.keys[stage]):
                self.filled.discard(stage)  # a copy takes their place, even one that fails
            report = self.stored(stage).take_from(folder, self.keys[stage], self.runner(stage))
            if report:
                if stage == "scenarios":
                    write_groups(self.store, scenarios.survival(self.job))
                self._finish(stage, report)
                self.reused.add(stage)
                return True
        return False

    def compute(self, stage: str) -> None:
        def attempt() -> None:
            self.stored(stage).unmark()
            self.reused.discard(stage)
            work = STAGE_WORK[stage]
            report = StageReport() if stage in self.filled else run_stage(work, self.runner(stage))
            self.filled = set(work.by_products) - self.reports.keys()
            self._finish(stage, report)

        self._mending(attempt)

    def require_whole(self) -> None:
        def check() -> None:
            for group in self._stages_by_group:
                self.store.require_whole(group)

        self._mending(check)

    def _mending(self, action: Callable[[], None]) -> None:
        """Redo the stage of a damaged chunk, once a stage, and try again."""
        while True:
            try:
                return action()
            except DamagedCubeError as error:
                stage = self._stages_by_group.get(error.group, "")
                if stage not in self.reports or stage in self.redone:
                    raise
                self.redone.add(stage)
                logging.getLogger(__name__).warning("%s; redoing its stage", error)
                self.compute(stage)

    def _finish(self, stage: str, report: StageReport) -> None:
        self.stored(stage).finish(self.keys[stage], report)
        self.reports[stage] = report
