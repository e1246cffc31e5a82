"""The change in each adjustment for each bump, on the paths of the base run."""

from collections.abc import Collection, Mapping
from functools import cached_property, partial
from itertools import groupby, zip_longest

import numpy as np
import pandas as pd

from xvacube.data.problems import InputError
from xvacube.pipeline.planning.plan import Plan, plan_run
from xvacube.pipeline.questions.bumps import Bump, bumped_hazard, list_bumps
from xvacube.pipeline.questions.credit_pass import credit_changes, serves
from xvacube.pipeline.questions.differences import MEASURES, SetSums, estimates
from xvacube.pipeline.questions.reruns import Reruns
from xvacube.pipeline.questions.variants.shocks import ShockableBook
from xvacube.pricing.arrays import Floats
from xvacube.pricing.market.curves import HazardCurve
from xvacube.pricing.market.hazard_bootstrap import ImpossibleQuote

_COLUMNS = ["risk", "kind", "factor", "tenor", "bump", "level", "name"]
_Curves = Mapping[str, Mapping[Bump, HazardCurve]]


class Sensitivities:
    """A bump that makes the book invalid has NaN for its figures, and a line in `warnings`."""

    def __init__(self, base: ShockableBook, plan: Plan, reruns: Reruns) -> None:
        self._base, self._plan, self._job, self._reruns = base, plan, plan.job, reruns
        self._changes: dict[Bump, dict[int, Floats]] = {}
        self.warnings: list[str] = []

    def table(self, risks: Collection[str]) -> pd.DataFrame:
        """For each bump, a row for the portfolio and each counterparty and set that it moves."""
        bumps = [bump for bump in list_bumps(self._base, self._job) if bump.risk in risks]
        self._credit([bump for bump in bumps if bump.risk == "credit"])
        for bump in bumps:
            if bump.risk != "credit":
                self._rerun([bump])
        shape = (len(MEASURES), len(self._job.sampling.replicate_sizes))
        labels: list[tuple[object, ...]] = []
        sums: list[Floats] = []
        for bump in bumps:
            totals = {("portfolio", "Portfolio"): np.full(shape, np.nan)}
            if bump in self._changes:
                totals = self._added_up(self._changes[bump], np.zeros(shape))
            labels += [(bump.risk, bump.kind, bump.name, bump.tenor, bump.size, *k) for k in totals]
            sums += totals.values()
        figures = estimates(self._job.sampling, np.reshape(sums, (-1, *shape)), "{}_change")
        return pd.DataFrame(labels, columns=_COLUMNS).join(figures)

    def _added_up(self, changes: dict[int, Floats], zero: Floats) -> dict[tuple[str, str], Floats]:
        totals = {("portfolio", "Portfolio"): sum(changes.values(), zero)}
        for s, change in sorted(changes.items()):
            if change.any():
                entry = self._job.sets[s]
                for key in (("counterparty", entry.counterparty), ("netting_set", entry.name)):
                    totals[key] = totals.get(key, zero) + change
        return totals

    def _credit(self, bumps: list[Bump]) -> None:
        """One pass where it serves. Else reruns: one for the nth quotes of all counterparties."""
        job, curves = self._job, self._curves(bumps)
        unserved = {entry.counterparty for entry in job.sets if not serves(job, entry)}
        alone = {*job.portfolio.references, *([job.settings.bank] if unserved else [])}
        self._pass({n: own for n, own in curves.items() if n not in alone and n not in unserved})
        for group in zip_longest(*(curves[n] for n in curves if n in unserved - alone)):
            self._rerun([bump for bump in group if bump])
        for bump in (bump for name in curves if name in alone for bump in curves[name]):
            self._rerun([bump])

    def _curves(self, bumps: list[Bump]) -> _Curves:
        quotes: dict[tuple[str, str], list[float]] = {}
        for kind, name, _, value in self._base.quotes.itertuples(index=False):
            quotes.setdefault((kind, name), []).append(value)
        curves: dict[str, dict[Bump, HazardCurve]] = {}
        for name, own in groupby(bumps, lambda bump: bump.name):
            for pillar, bump in enumerate(own):
                try:
                    curve = bumped_hazard(self._job, bump, pillar, quotes[bump.kind, name])
                    curves.setdefault(name, {})[bump] = curve
                except ImpossibleQuote as error:
                    self._give_up(bump, str(error))
        return curves

    def _pass(self, curves: _Curves) -> None:
        if not curves:
            return
        self._changes |= {bump: {} for own in curves.values() for bump in own}
        task = partial(credit_changes, {name: list(own.values()) for name, own in curves.items()})
        for s, name, changes in self._reruns.over_sets(self._plan, task):
            if not np.isfinite(changes).all():
                raise ArithmeticError("a figure is not finite; check the models' parameters")
            for bump, change in zip(curves[name], changes, strict=True):
                self._changes[bump][s] = change

    @cached_property
    def _base_sums(self) -> Floats:
        return self._sums(self._plan)

    def _sums(self, plan: Plan) -> Floats:
        return SetSums.of(plan.job.sets, self._reruns.figures(plan)).sums

    def _rerun(self, bumps: list[Bump]) -> None:
        """Several bumps are of different counterparties, and each moves only its own sets."""
        try:
            plan = plan_run(self._base.shocked([shock for b in bumps for shock in b.shocks]))
        except InputError as error:
            if len(bumps) == 1:
                self._give_up(bumps[0], error.problems[0].cause)
            else:
                for bump in bumps:
                    self._rerun([bump])
            return
        base = self._base_sums
        changes = self._sums(plan) - base
        for bump in bumps:
            self._changes[bump] = {
                s: changes[s]
                for s, entry in enumerate(self._job.sets)
                if len(bumps) == 1 or entry.counterparty == bump.name
            }

    def _give_up(self, bump: Bump, cause: str) -> None:
        label = f"{bump.kind} {bump.name} {bump.tenor}".rstrip()
        self.warnings.append(f"There is no sensitivity to {label}: after the bump, {cause}.")
