"""What a change of trades or terms does to a stored run, on that run's paths.

A set's figures do not depend on the other sets, so only those that are touched are valued.
"""

import threading
from dataclasses import fields, replace
from functools import cached_property

import numpy as np
import pandas as pd

from xvacube.data.files.folder import Folder
from xvacube.data.problems import InputError, Problem
from xvacube.data.results.result_store import CUBES
from xvacube.data.results.results import Results
from xvacube.data.results.stored_inputs import INPUTS, stored_source
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.planning.plan import plan_run
from xvacube.pipeline.questions.answer import Answer
from xvacube.pipeline.questions.differences import MEASURES, SetSums, differences
from xvacube.pipeline.questions.in_memory import run_in_memory
from xvacube.pipeline.questions.kept_paths import KeptDays, RememberingJob
from xvacube.pipeline.questions.variants.amendments import Amendments, BookTables, amend
from xvacube.pipeline.runs.finished_stages import StoredStage
from xvacube.pipeline.runs.stage_keys import package_versions
from xvacube.pricing.simulation.sampling import Sampling

_SETS_AT_ONCE = 16


class _StoredRun:
    """What the questions about one run share."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self._inputs = (Folder(str(results.path)) / INPUTS).url
        self._tables = BookTables.read(*stored_source(results), results.manifest)
        self._kept: KeptDays = {}
        simulation = results.manifest["settings"]["simulation"]
        self._sampling = Sampling(simulation["paths"], simulation["seed"])

    def increment(self, amendments: Amendments) -> Answer:
        amended = amend(self._tables, amendments)
        try:
            after, warnings = self._value(amended.tables, amended.touched)
        except InputError as error:
            raise InputError(map(self._sent_to_the_book, error.problems)) from None
        table = differences(self._sampling, self._before(amended.touched), after)
        known = self.results.warnings
        new = [w for w in warnings if w not in known and not w.startswith(self._inputs)]
        if self._other_versions:
            new.append(
                "The run was made with other versions of xvacube or its libraries. The increments "
                "compare two fresh valuations, and the totals add them to the stored figures."
            )
        cautions = tuple(dict.fromkeys([*amended.warnings, *new]))
        return Answer(self._with_totals(table), cautions).resting_on(self.results)

    def _sent_to_the_book(self, problem: Problem) -> Problem:
        """A stored input that is edited no longer belongs to its run."""
        if not problem.file.startswith(self._inputs):
            return problem
        advice = (
            "The stored run cannot be edited: correct the what-if, or the book and run it again"
        )
        return replace(problem, remedy=f"{problem.remedy.rstrip('.')}. {advice}".lstrip(". "))

    @cached_property
    def _other_versions(self) -> bool:
        return bool(self.results.manifest["versions"] != package_versions())

    @cached_property
    def _stored_sums(self) -> SetSums | None:
        """None if they went with the cubes, or other code made them."""
        if self._other_versions:
            return None
        stage = StoredStage(Folder(str(self.results.path)), CUBES, "valuation")
        if (report := stage.report(self.results.manifest["stages"]["valuation"]["key"])) is None:
            return None
        labels = list(
            zip(*(self.results.xva[c] for c in ("netting_set", "counterparty")), strict=True)
        )
        return SetSums(labels, np.array([own.sums[: len(MEASURES)] for own in report.figures]))

    def _before(self, sets: frozenset[str]) -> SetSums:
        if (stored := self._stored_sums) is None:
            return self._value(self._tables, sets)[0]
        rows = [row for row, (name, _) in enumerate(stored.labels) if name in sets]
        return SetSums([stored.labels[row] for row in rows], stored.sums[rows])

    def _value(self, tables: BookTables, names: frozenset[str]) -> tuple[SetSums, list[str]]:
        try:
            plan = plan_run(tables.only(names).load())
        except InputError:  # other tables may name what only the other sets' trades make known
            plan = plan_run(tables.load())
        sets = tuple(entry for entry in plan.job.sets if entry.name in names)
        settings = plan.job.settings
        lean = settings.valuation.model_copy(
            update={"allocate": False, "compare_close_outs": False}
        )
        shared = {f.name: getattr(plan.job, f.name) for f in fields(Job) if f.name != "sets"}
        shared |= {"settings": settings.model_copy(update={"valuation": lean}), "kept": self._kept}
        figures, warnings = [], list(plan.warnings if sets else ())
        for first in range(0, len(sets), _SETS_AT_ONCE):
            job = RememberingJob(**shared, sets=sets[first : first + _SETS_AT_ONCE])
            report = run_in_memory(job)
            figures += report.figures
            warnings += report.warnings
        if not all(np.isfinite(own.sums).all() for own in figures):
            raise ArithmeticError("a figure is not finite; check the models' parameters")
        return SetSums.of(sets, figures), warnings

    def _with_totals(self, table: pd.DataFrame) -> pd.DataFrame:
        """Counterparties and the portfolio start from the run's totals, with all their sets."""
        labels, totals = ["level", "name"], table["level"] != "netting_set"
        stored = table[labels].merge(self.results.totals[[*labels, *MEASURES]], how="left")
        columns: dict[str, pd.Series[float]] = {}
        for name in MEASURES:
            base = stored[name].fillna(0.0).where(totals, table[f"base_{name}"])
            change = {column: table[column] for column in (f"{name}_change", f"{name}_change_se")}
            columns |= {f"base_{name}": base, name: base + table[f"{name}_change"], **change}
        return table[labels].assign(**columns)


_lock = threading.Lock()
_latest: list[_StoredRun] = []


def increment_of(results: Results, amendments: Amendments) -> Answer:
    """A row for each set and counterparty that is touched, and for the portfolio.

    Raises InputError as a run would, and skips no trade. The last run asked about stays in memory.
    """
    with _lock:
        asked = (results.path, results.manifest)
        if not any((run.results.path, run.results.manifest) == asked for run in _latest):
            _latest[:] = [_StoredRun(Results(*asked))]  # a copy lets a temporary folder go
        return _latest[0].increment(amendments)
