"""The change for each bump, as the difference of two valuations on the same paths."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from itertools import zip_longest

import numpy as np

from xvacube.data.problems import InputError
from xvacube.pipeline.planning.plan import Plan, plan_run
from xvacube.pipeline.questions.bumps import PERCENT, Bump
from xvacube.pipeline.questions.differences import MEASURES
from xvacube.pipeline.questions.reruns import Reruns
from xvacube.pipeline.questions.set_changes import SetChanges
from xvacube.pipeline.questions.touched_sets import touched_sets
from xvacube.pipeline.questions.variants.shocks import ShockableBook
from xvacube.pricing.arrays import Floats

Outcome = tuple[Bump, SetChanges | InputError]
"""With the error if the bump leaves no valid book."""


class BumpedReruns:
    """Those of some bumps, for the sets that are `wanted` of each."""

    def __init__(
        self,
        base: ShockableBook,
        plan: Plan,
        reruns: Reruns,
        wanted: Mapping[Bump, Collection[int]],
        *,
        centred: bool,
    ) -> None:
        """With `centred`, a bump of a percent is made both ways, if it can be."""
        self._base, self._plan, self._reruns, self._wanted = base, plan, reruns, wanted
        self._sets, self._centred = sorted({s for sets in wanted.values() for s in sets}), centred

    def outcomes(self) -> Iterator[Outcome]:
        if not self._sets:
            return
        self._reruns.announce("base")
        base, groups = self._sums(self._plan, self._sets), self._groups()
        for number, group in enumerate(groups, 1):
            self._reruns.announce(group[0].label, number, len(groups))
            yield from self._rerun(group, base)

    def _groups(self) -> list[list[Bump]]:
        """The nth bumps of all names that are only counterparties share a rerun."""
        job, alone, by_name = self._plan.job, [], dict[str, list[Bump]]()
        shared = {job.settings.bank, *job.portfolio.references}
        for bump in (own for own, sets in self._wanted.items() if sets):
            if bump.names == {bump.name} and bump.name not in shared:
                by_name.setdefault(bump.name, []).append(bump)
            else:
                alone.append([bump])
        return [
            *([own for own in group if own] for group in zip_longest(*by_name.values())),
            *alone,
        ]

    def _sums(self, plan: Plan, sets: list[int], later: Collection[int] = ()) -> Floats:
        figures = self._reruns.figures(plan, sets, later=later)
        return np.array([own.sums[: len(MEASURES)] for own in figures])

    def _rerun(self, bumps: list[Bump], base: Floats) -> Iterator[Outcome]:
        job = self._plan.job
        try:
            plan = plan_run(self._base.shocked([shock for b in bumps for shock in b.shocks]))
        except InputError as error:
            if len(bumps) == 1:
                yield bumps[0], error
            for bump in bumps if len(bumps) > 1 else ():
                yield from self._rerun([bump], base)
            return
        wanted = {s for bump in bumps for s in self._wanted[bump]}
        if not (sets := sorted(wanted.intersection(touched_sets(job, plan.job)))):
            return
        later = self._sets if bumps[0].names else ()
        after = self._sums(plan, sets, later)
        changes = SetChanges(np.array(sets), after - base[np.searchsorted(self._sets, sets)])
        if self._centred and any(bump.size >= PERCENT for bump in bumps):
            with suppress(InputError):
                lower = self._base.shocked([shock for b in bumps for shock in b.shocks_of(-b.size)])
                changes = changes._replace(
                    sums=(after - self._sums(plan_run(lower), sets, later)) / 2
                )
        for bump in bumps:
            others = [s for s in sets if len(bumps) > 1 and job.sets[s].counterparty != bump.name]
            yield bump, changes.without(others)
