"""The exposure to a counterparty that has several netting sets: their sum, path by path."""

from collections import Counter
from dataclasses import replace

import numpy as np

from xvacube.pipeline.planning.job import Job, NettingSet
from xvacube.pipeline.stages.set_figures import SetFigures
from xvacube.pricing.arrays import Floats
from xvacube.pricing.risk.exposure import potential_future_exposure, summarise


class JointExposure:
    """For the counterparties whose first set is among `rows`.

    A counterparty's sets follow each other, so only the last one can have `later_sets`.
    """

    def __init__(self, job: Job, rows: range) -> None:
        self._job = job
        names = [entry.counterparty for entry in job.sets]
        self._left = Counter(names)
        self._firsts = {
            names[s]: s
            for s in rows
            if (s == 0 or names[s - 1] != names[s]) and self._left[names[s]] > 1
        }
        self.later_sets = [s for s in range(rows.stop, len(names)) if names[s] in self._firsts]
        self._sums: dict[str, Floats] = {}
        self._lives: Counter[str] = Counter()
        self._found: dict[int, tuple[Floats, Floats]] = {}

    def wants(self, entry: NettingSet) -> bool:
        return entry.counterparty in self._firsts

    def add(self, entry: NettingSet, claims: Floats) -> None:
        job, name = self._job, entry.counterparty
        if name not in self._sums:
            self._sums[name] = np.zeros((len(job.timeline.days), job.sampling.paths))
        self._sums[name][: len(claims)] += np.maximum(claims, 0.0)
        self._lives[name] = max(self._lives[name], len(claims))
        self._left[name] -= 1
        if not self._left[name]:
            self._found[self._firsts[name]] = self._measure(self._sums.pop(name), self._lives[name])

    def _measure(self, total: Floats, life: int) -> tuple[Floats, Floats]:
        job, sampling = self._job, self._job.sampling
        ee = sampling.sums(total)
        pfe = potential_future_exposure(total, job.settings.valuation.pfe_quantile, sampling)
        summary = summarise(job.timeline.days[:life], ee[:life], pfe, sampling)
        return np.stack([sampling.estimate(ee), pfe], axis=1), summary

    def added_to(self, figures: SetFigures, s: int) -> SetFigures:
        """With the joint figures, if set `s` is such a counterparty's first."""
        if s not in self._found:
            return figures
        profile, summary = self._found[s]
        return replace(figures, joint_profile=profile, joint_summary=summary)
