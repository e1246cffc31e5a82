"""Variants of a run in a scratch folder: nothing is published, and no stage is done twice."""

import os
import tempfile
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np
from distributed import Client

from xvacube.data.files.folder import Folder
from xvacube.data.results.datasets import Groups
from xvacube.data.results.result_store import CUBES
from xvacube.pipeline.cluster.tasks import Tile
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.planning.plan import Plan
from xvacube.pipeline.runs.finished_stages import StoredStage
from xvacube.pipeline.runs.simulation import Simulation, share_job
from xvacube.pipeline.runs.stage_keys import stage_keys
from xvacube.pipeline.stages.order import STAGES
from xvacube.pipeline.stages.set_figures import SetFigures
from xvacube.pipeline.stages.stage import run_tasks
from xvacube.pipeline.stages.workloads import whole_sets

Outcome = TypeVar("Outcome")


class Reruns:
    """Stages are reused from the stored result, the first rerun and the latest.

    So the scratch folder holds three runs' cubes at most. `computed` lists the stages that could
    not be reused, and `warnings` what the stages warned of.
    """

    def __init__(self, client: Client, scratch: Folder, stored: Folder | None) -> None:
        self._client, self._scratch, self._stored = client, scratch, stored
        self._kept: list[Folder] = []
        self.computed: list[str] = []
        self.warnings: list[str] = []

    def figures(self, plan: Plan) -> list[SetFigures]:
        """One for each set, under the risk-neutral measure. Their `shares` may be empty."""
        if self._stored:
            own = StoredStage(self._stored, CUBES, "valuation")
            if (report := own.report(stage_keys(plan.job)["valuation"])) is not None:
                return report.figures
        figures = self._simulate(plan.job, STAGES).reports["valuation"].figures
        if not all(np.isfinite(own.sums).all() for own in figures):
            raise ArithmeticError("a figure is not finite; check the models' parameters")
        return figures

    def over_sets(
        self, plan: Plan, task: Callable[[Job, Groups, Tile], tuple[Groups, list[Outcome]]]
    ) -> list[Outcome]:
        """Run a task on each run of sets, in place of the valuation stage."""
        runner = self._simulate(plan.job, STAGES[:-1]).runner("valuation")
        findings = run_tasks(
            runner, [(task, tile) for tile in runner.tiles(whole_sets(runner.job))]
        )
        return [own for _, found in findings for own in found]

    def _simulate(self, job: Job, stages: Sequence[str]) -> Simulation:
        valuation = job.settings.valuation.model_copy(
            update={"allocate": False, "compare_close_outs": False}
        )
        job = replace(job, settings=job.settings.model_copy(update={"valuation": valuation}))
        work, client = self._scratch / uuid.uuid4().hex, self._client
        simulation = Simulation(
            job, share_job(client, job), work, CUBES, client, lambda *_: None, stage_keys(job)
        )
        folders = list(self._kept)
        if self._stored and _store_of(self._stored) == _store_of(work):
            folders.append(self._stored)
        for stage in stages:
            if not simulation.reuse(stage, folders):
                simulation.compute(stage)
                self.computed.append(stage)
            self.warnings += [
                text for text in simulation.reports[stage].warnings if text not in self.warnings
            ]
        for folder in self._kept[1:]:
            folder.remove()
        self._kept[1:] = [work]
        return simulation


def _store_of(folder: Folder) -> str:
    """Files are copied within one kind of store only."""
    return "" if folder.local else folder.url.partition("://")[0]


@contextmanager
def open_reruns(
    client: Client,
    scratch_parent: str | os.PathLike[str] | None = None,
    stored: str | os.PathLike[str] | None = None,
) -> Iterator[Reruns]:
    """The scratch folder is removed on exit. Its parent is by default the temporary folder.

    `stored` is a result's folder, DIR/DATE, which is only read.
    """
    scratch = Folder.at(scratch_parent or tempfile.gettempdir()) / f".xvacube-{uuid.uuid4().hex}"
    if scratch.local:
        Path(scratch.url).mkdir(mode=0o700, parents=True)
    try:
        yield Reruns(client, scratch, None if stored is None else Folder.at(stored))
    finally:
        scratch.remove()
