"""One run: its five stages in order, each computed or reused, then its results published whole."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from hashlib import sha256
from typing import Any

import dask
import numpy as np
import pandas as pd
from distributed import Client, Future

from xvacube.data.files.folder import Folder
from xvacube.data.market.swaption_calibration import fit_check
from xvacube.data.results.cube_store import CubeStore, DamagedCubeError
from xvacube.data.results.history import update_history
from xvacube.data.results.result_store import (
    CUBES,
    FORMAT_VERSION,
    MANIFEST,
    ResultStore,
    encode_manifest,
)
from xvacube.data.results.stored_inputs import input_files
from xvacube.pipeline.cluster.runner import ClusterRunner, Progress
from xvacube.pipeline.cluster.worker_checks import check_store
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.planning.plan import Plan
from xvacube.pipeline.report.earlier_dates import earlier_dates
from xvacube.pipeline.report.page import REPORT, report_page
from xvacube.pipeline.runs.disk_space import require_room
from xvacube.pipeline.runs.finished_stages import StoredStage
from xvacube.pipeline.runs.result_tables import as_csv, result_tables
from xvacube.pipeline.runs.stage_keys import package_versions, run_key, stage_keys
from xvacube.pipeline.runs.target_error import settled, target_report, with_more_paths
from xvacube.pipeline.stages import scenarios
from xvacube.pipeline.stages.netting import EXPECTED_FLOWS
from xvacube.pipeline.stages.order import STAGE_WORK, STAGES
from xvacube.pipeline.stages.set_figures import SetFigures
from xvacube.pipeline.stages.stage_report import StageReport

_REAL_WORLD_CUBES = "real_world.zarr"


def _shared(job: Job) -> Job:
    """As a task's result, unlike scattered data, the job comes back after a worker is lost."""
    return job


def share_job(client: Client, job: Job) -> Future[Job]:
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
        return client.submit(_shared, job, pure=False)


@dataclass
class Simulation:
    """The stages of one job, under one measure."""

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

    @property
    def store(self) -> CubeStore:
        return CubeStore((self.work / self.cubes).url)

    def stored(self, stage: str) -> StoredStage:
        return StoredStage(self.work, self.cubes, stage)

    def runner(self, stage: str) -> ClusterRunner:
        return ClusterRunner(
            stage, self.job, self.store, self.client, self.shared_job, self.progress
        )

    def reuse(self, stage: str, folders: list[Folder]) -> bool:
        for folder in folders:
            report = self.stored(stage).take_from(folder, self.keys[stage], self.runner(stage))
            if report:
                if stage == "scenarios":
                    scenarios.write_survival(self.job, self.store)
                self._finish(stage, report)
                self.reused.add(stage)
                return True
        return False

    def compute(self, stage: str) -> None:
        def attempt() -> None:
            self.stored(stage).unmark()
            self.reused.discard(stage)
            self._finish(stage, STAGE_WORK[stage](self.runner(stage)))

        self._mending(attempt)

    def require_whole(self) -> None:
        def check() -> None:
            for stage in STAGES:
                self.store.require_whole(stage)

        self._mending(check)

    def _mending(self, action: Callable[[], None]) -> None:
        """Redo the stage of a damaged chunk, once a stage, and try again."""
        while True:
            try:
                return action()
            except DamagedCubeError as error:
                if error.group not in self.reports or error.group in self.redone:
                    raise
                self.redone.add(error.group)
                logging.getLogger(__name__).warning("%s; redoing its stage", error)
                self.compute(error.group)

    def _finish(self, stage: str, report: StageReport) -> None:
        self.stored(stage).finish(self.keys[stage], report)
        self.reports[stage] = report


class Run:
    """Works in a hidden folder beside the result's, which `publish` moves into place."""

    def __init__(
        self, plan: Plan, results: ResultStore, work: Folder, client: Client, progress: Progress
    ) -> None:
        self._results, self._work, self._client, self._progress = results, work, client, progress
        self._key = run_key(plan)
        self._seconds = dict.fromkeys(STAGES, 0.0)
        self._adopt(plan)

    def _adopt(self, plan: Plan) -> None:
        self._plan, self._simulations = plan, list[Simulation]()
        for cubes, job in ((CUBES, plan.job), (_REAL_WORLD_CUBES, plan.real_world_job)):
            if job:
                where = (self._work, cubes, self._client, self._progress)
                self._simulations.append(
                    Simulation(job, share_job(self._client, job), *where, stage_keys(job))
                )

    @property
    def _figures(self) -> list[SetFigures]:
        return self._simulations[0].reports["valuation"].figures

    def execute(self, stage: str) -> None:
        """The last stage goes through them all again for as long as more paths are needed."""
        self._execute(stage)
        while stage == "valuation" and (larger := with_more_paths(self._plan, self._figures)):
            self._adopt(settled(larger))
            for again in STAGES:
                self._execute(again)

    def _execute(self, stage: str) -> None:
        started = time.perf_counter()
        folders = self._results.earlier_work(self._plan.book.valuation_date)
        for simulation in self._simulations:
            if not simulation.reuse(stage, [folder for folder in folders if folder != self._work]):
                simulation.compute(stage)
        self._seconds[stage] = round(self._seconds[stage] + time.perf_counter() - started, 3)

    def publish(self) -> str:
        priced, real = self._simulations[0], self._simulations[-1]
        priced.require_whole()
        priced.store.seal()
        tables, manifest = self._tables(), self._manifest()
        hashes = {}
        files = {name: as_csv(table) for name, table in tables.items()}
        for name, content in (files | input_files(self._plan.book)).items():
            self._work.write(name, content)
            hashes[name] = sha256(content).hexdigest()
        earlier = earlier_dates(self._results, manifest)
        self._work.write(REPORT, report_page(tables, manifest, earlier))
        if real is not priced:
            for stage in STAGES:
                real.stored(stage).unmark()
            (self._work / real.cubes).remove()
        self._work.write(MANIFEST, encode_manifest(manifest | {"files": hashes}))
        folder = self._results.publish(self._plan.book.valuation_date, self._work)
        try:
            update_history(self._results.root.url)
        except OSError as error:
            raise OSError(f"{folder} is published, but history.csv is not: {error}") from error
        return folder

    def _tables(self) -> dict[str, pd.DataFrame]:
        figures = [simulation.reports["valuation"].figures for simulation in self._simulations]
        pairs = zip(figures[0], figures[-1], strict=True)
        store = self._simulations[0].store
        flows = np.array([store.read(name, (slice(None),) * 2) for name in EXPECTED_FLOWS])
        tables = result_tables(
            self._plan, [own.with_exposure_of(real) for own, real in pairs], flows
        )
        if fit := self._plan.book.calibration:
            tables["calibration.csv"] = pd.DataFrame(fit)
        return tables

    def _manifest(self) -> dict[str, Any]:
        book, priced = self._plan.book, self._simulations[0]
        reports = [*priced.reports.values(), target_report(self._plan, self._figures)]
        checks = {name: check for report in reports for name, check in report.checks.items()}
        if book.calibration:
            checks["swaption_fit"] = fit_check(book.calibration)
        stages = {
            stage: {"seconds": seconds, "key": priced.keys[stage], "reused": stage in priced.reused}
            for stage, seconds in self._seconds.items()
        }
        return {
            "format_version": FORMAT_VERSION,
            "valuation_date": book.valuation_date.isoformat(),
            "currency": book.settings.currency,
            "error_degrees_of_freedom": self._plan.job.sampling.degrees_of_freedom,
            "versions": package_versions(),
            "settings": book.settings.in_force(),
            "inputs": book.hashes,
            "key": self._key,
            "stages": stages,
            "cubes": True,
            "checks": checks,
            "skipped": book.skipped.to_dict("records"),
            "warnings": [*self._plan.warnings, *(w for report in reports for w in report.warnings)],
        }


@contextmanager
def open_run(plan: Plan, out: str, client: Client, progress: Progress) -> Iterator[Run]:
    """Start a run under `out`, a path or URL. If it fails, the next reuses its finished stages."""
    results = ResultStore(out)
    results.require_writable()
    require_room(plan, results.root)
    if not client.cluster:
        check_store(client, results.root.url)
    with results.work_folder(plan.book.valuation_date) as work:
        yield Run(plan, results, work, client, progress)


def run_directly(plan: Plan, out: str, client: Client, progress: Progress) -> str:
    """Run every stage without Prefect, and return the results' folder."""
    with open_run(plan, out, client, progress) as run:
        for stage in STAGES:
            run.execute(stage)
        return run.publish()
