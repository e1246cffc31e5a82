"""One run: its five stages in order, then its results published whole."""

import json
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import dask
import pandas as pd
from distributed import Client

from xvacube.data.cubes import FORMAT_VERSION, CubeStore
from xvacube.data.swaption_quotes import fit_check
from xvacube.pipeline import cashflows, margin, netting, scenarios, valuation
from xvacube.pipeline.job import Job
from xvacube.pipeline.plan import Plan
from xvacube.pipeline.result_tables import result_tables
from xvacube.pipeline.stage_report import StageReport
from xvacube.pipeline.tasks import Progress, StageRunner

_STAGES = {
    "scenarios": scenarios.run,
    "cashflows": cashflows.run,
    "netting": netting.run,
    "margin": margin.run,
    "valuation": valuation.run,
}
STAGES = tuple(_STAGES)
_PACKAGES = ("xvacube", "numpy", "scipy", "numba", "pandas", "QuantLib", "zarr", "distributed")


def _shared(job: Job) -> Job:
    """As a task's result, unlike scattered data, the job comes back after a worker is lost."""
    return job


class Run:
    """Works in a hidden folder beside the result's, which `publish` renames."""

    def __init__(self, plan: Plan, work: Path, client: Client, progress: Progress) -> None:
        self._plan, self._work, self._client, self._progress = plan, work, client, progress
        self._store = CubeStore(str(work / "cubes.zarr"))
        jobs = {self._store: plan.job}
        if plan.real_world_job:
            jobs[CubeStore(str(work / "real_world.zarr"))] = plan.real_world_job
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
            self._jobs = [
                (job, store, client.submit(_shared, job, pure=False)) for store, job in jobs.items()
            ]
        self._reports: list[StageReport] = []
        self._real_world = StageReport()
        self._seconds: dict[str, float] = {}

    def execute(self, stage: str) -> None:
        started = time.perf_counter()
        reports = [
            _STAGES[stage](StageRunner(stage, job, store, self._client, shared, self._progress))
            for job, store, shared in self._jobs
        ]
        self._reports.append(reports[0])
        self._real_world = reports[-1]
        self._seconds[stage] = round(time.perf_counter() - started, 3)

    def publish(self) -> str:
        self._store.seal()
        shutil.rmtree(self._work / "real_world.zarr", ignore_errors=True)
        pairs = zip(self._reports[-1].figures, self._real_world.figures, strict=True)
        figures = [priced.with_exposure_of(real) for priced, real in pairs]
        for name, table in result_tables(self._plan, figures).items():
            table.to_csv(self._work / name, index=False)
        if fit := self._plan.book.calibration:
            pd.DataFrame(fit).to_csv(self._work / "calibration.csv", index=False)
        manifest = json.dumps(self._manifest(), indent=2)
        (self._work / "manifest.json").write_text(manifest + "\n", encoding="utf-8")
        folder = self._work.parent / self._plan.book.valuation_date.isoformat()
        earlier = self._work.with_suffix(".earlier")
        if folder.exists():
            folder.rename(earlier)
        try:
            self._work.rename(folder)
        finally:
            if earlier.exists() and not folder.exists():
                earlier.rename(folder)
        shutil.rmtree(earlier, ignore_errors=True)
        return str(folder)

    def _manifest(self) -> dict[str, Any]:
        book = self._plan.book
        checks = {name: c for report in self._reports for name, c in report.checks.items()}
        if book.calibration:
            checks["swaption_fit"] = fit_check(book.calibration)
        return {
            "format_version": FORMAT_VERSION,
            "valuation_date": book.valuation_date.isoformat(),
            "currency": book.settings.currency,
            "error_degrees_of_freedom": self._plan.job.sampling.degrees_of_freedom,
            "versions": {package: version(package) for package in _PACKAGES},
            "settings": book.settings.in_force(),
            "inputs": book.hashes,
            "stages": {stage: {"seconds": seconds} for stage, seconds in self._seconds.items()},
            "checks": checks,
            "warnings": [*self._plan.warnings, *(w for r in self._reports for w in r.warnings)],
        }


@contextmanager
def open_run(plan: Plan, out: str, client: Client, progress: Progress) -> Iterator[Run]:
    """Start a run under `out`. Whatever is not published is removed at the end."""
    work = Path(out).resolve() / f".{plan.book.valuation_date}-{uuid.uuid4().hex}"
    work.mkdir(parents=True)
    try:
        yield Run(plan, work, client, progress)
    finally:
        shutil.rmtree(work, ignore_errors=True)
