"""The exposure to a counterparty that has several netting sets: their sum, path by path."""

from collections import Counter

import numpy as np

from xvacube.pipeline.planning.job import Job, NettingSet
from xvacube.pricing.arrays import Floats
from xvacube.pricing.risk.exposure import potential_future_exposure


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
        self._profiles: dict[int, Floats] = {}

    def wants(self, entry: NettingSet) -> bool:
        return entry.counterparty in self._firsts

    def add(self, entry: NettingSet, claims: Floats) -> None:
        job, name = self._job, entry.counterparty
        if name not in self._sums:
            self._sums[name] = np.zeros((len(job.timeline.days), job.sampling.paths))
        self._sums[name][: len(claims)] += np.maximum(claims, 0.0)
        self._left[name] -= 1
        if not self._left[name]:
            total = self._sums.pop(name)
            pfe = potential_future_exposure(total, job.settings.valuation.pfe_quantile)
            self._profiles[self._firsts[name]] = np.array([total.mean(axis=1), pfe])

    def profile(self, s: int) -> Floats:
        """[EE and PFE, date] if this is such a counterparty's first set, and else no dates."""
        return self._profiles.get(s, np.zeros((2, 0)))
