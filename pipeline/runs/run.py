"""One run: its five stages in order, each computed or reused, then its results published whole."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256
from typing import Any

import numpy as np
import pandas as pd
from distributed import Client

from xvacube.data.files.folder import Folder
from xvacube.data.market.price_calibration import price_fit_check
from xvacube.data.market.swaption_calibration import fit_check
from xvacube.data.results.history import update_history
from xvacube.data.results.result_store import (
    CUBES,
    FORMAT_VERSION,
    MANIFEST,
    ResultStore,
    encode_manifest,
)
from xvacube.data.results.stored_inputs import input_files
from xvacube.pipeline.cluster.runner import Progress
from xvacube.pipeline.cluster.worker_checks import check_store
from xvacube.pipeline.planning.plan import Plan
from xvacube.pipeline.report.earlier_dates import earlier_dates
from xvacube.pipeline.report.page import REPORT, report_page
from xvacube.pipeline.runs.csv_text import as_csv
from xvacube.pipeline.runs.disk_space import require_room
from xvacube.pipeline.runs.result_tables import result_tables
from xvacube.pipeline.runs.simulation import Simulation, share_job
from xvacube.pipeline.runs.stage_keys import package_versions, run_key, stage_keys
from xvacube.pipeline.runs.target_error import settled, target_report, with_more_paths
from xvacube.pipeline.stages.netting import EXPECTED_FLOWS
from xvacube.pipeline.stages.order import STAGES
from xvacube.pipeline.stages.set_figures import SetFigures

_REAL_WORLD_CUBES = "real_world.zarr"


class Run:
    """A risk run in progress: one book on one valuation date, from scenarios to result tables.

    It works in a hidden folder beside the result's, which `publish` moves into place.
    """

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

    def reused(self, stage: str) -> bool:
        """Whether a finished stage was taken from an earlier run, and not computed."""
        return all(stage in simulation.reused for simulation in self._simulations)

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
        priced, real = self._simulations[0], self._simulations[-1]
        pairs = zip(priced.reports["margin"].profiles, real.reports["margin"].profiles, strict=True)
        profiles = [own.with_exposure_of(other) for own, other in pairs]
        whole = (slice(None),) * 2
        flows = np.array([priced.store.read(f"netting/{name}", whole) for name in EXPECTED_FLOWS])
        tables = result_tables(self._plan, profiles, self._figures, flows)
        if fit := self._plan.book.calibration:
            tables["calibration.csv"] = pd.DataFrame(fit)
        if prices := self._plan.book.price_calibration:
            tables["volatility_calibration.csv"] = pd.DataFrame(prices)
        return tables

    def _manifest(self) -> dict[str, Any]:
        book, priced = self._plan.book, self._simulations[0]
        reports = [*priced.reports.values(), target_report(self._plan, self._figures)]
        checks = {name: check for report in reports for name, check in report.checks.items()}
        if book.calibration:
            checks["swaption_fit"] = fit_check(book.calibration)
        if book.price_calibration:
            checks["volatility_fit"] = price_fit_check(book.price_calibration)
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
    check_store(client, results.root.url, "out")
    with results.work_folder(plan.book.valuation_date) as work:
        yield Run(plan, results, work, client, progress)
