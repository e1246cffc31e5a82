"""The change in each adjustment for each bump, by the reverse pass or else by reruns."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from xvacube.data.problems import InputError, name_some
from xvacube.pipeline.cluster.tasks import StageRunner
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.planning.plan import Plan
from xvacube.pipeline.questions.bumped_reruns import BumpedReruns
from xvacube.pipeline.questions.bumps import Bump
from xvacube.pipeline.questions.gradients.credit_round import Request
from xvacube.pipeline.questions.gradients.jumps import find_jumps
from xvacube.pipeline.questions.gradients.obstacles import Obstacles
from xvacube.pipeline.questions.gradients.quote_chain import QuoteChain
from xvacube.pipeline.questions.gradients.reverse_pass import find_gradients, volatilities_of
from xvacube.pipeline.questions.reruns import Reruns
from xvacube.pipeline.questions.set_changes import SetChanges
from xvacube.pipeline.questions.variants.shocks import ShockableBook
from xvacube.pricing.sensitivity.minimum_transfers import least_transfer
from xvacube.pricing.sensitivity.variables import Gradient, Variables

METHODS = ("adjoint", "bump")


class Sensitivities:
    """The `changes` for some bumps. One that makes the book invalid has none, and a warning."""

    def __init__(
        self, base: ShockableBook, plan: Plan, reruns: Reruns, bumps: Sequence[Bump], method: str
    ) -> None:
        self._base, self._job, self._reruns = base, plan.job, reruns
        economy = plan.job.economy
        self._variables = Variables(economy, volatilities_of(plan.job.settings, economy))
        self._parts: dict[Bump, list[SetChanges]] = {bump: [] for bump in bumps}
        self.warnings: list[str] = []
        self._jumps([bump for bump in bumps if bump.risk == "default"])
        shocked = [bump for bump in bumps if bump.risk != "default"]
        left: dict[Bump, Collection[int]] = dict.fromkeys(shocked, range(len(plan.job.sets)))
        if method == "adjoint":
            left = self._reverse_pass(shocked)
        for bump, outcome in BumpedReruns(
            base, plan, reruns, left, centred=method == "adjoint"
        ).outcomes():
            self._record(bump, outcome)
        self.changes = {bump: SetChanges.added_up(own) for bump, own in self._parts.items()}

    @cached_property
    def _runner(self) -> StageRunner:
        """On the cubes of the whole job. It serves until the first rerun."""
        self._reruns.announce("reverse pass")
        return self._reruns.after_margin(self._job, "slopes")

    def _record(self, bump: Bump, outcome: SetChanges | InputError) -> None:
        if not isinstance(outcome, InputError):
            self._parts[bump].append(outcome)
            return
        del self._parts[bump]
        cause = outcome.problems[0].cause
        self.warnings.append(f"There is no sensitivity to {bump.label}: after the bump, {cause}.")

    def _jumps(self, bumps: list[Bump]) -> None:
        if not bumps:
            return
        job, sums = self._job, find_jumps(replace(self._runner, stage="jumps to default"))
        by_name = {job.sets[own.start].counterparty: np.array(own) for own in job.counterparty_sets}
        for bump in bumps:
            self._record(bump, SetChanges(by_name[bump.name], sums[by_name[bump.name]]))
        if len(job.jumping):
            self.warnings.append(
                f"The jump to default of {name_some([job.sets[s].name for s in job.jumping])} is "
                "for a default on the grid's next date, when joint defaults move its default swaps."
            )
        if referred := [bump.name for bump in bumps if bump.name in job.portfolio.references]:
            self.warnings.append(
                f"The jump to default of {name_some(referred)} is that of its own netting sets. "
                "It leaves out what the default does to the default swaps on that name."
            )

    def _reverse_pass(self, bumps: list[Bump]) -> dict[Bump, Collection[int]]:
        """Record what it finds, and give the sets that are left to reruns."""
        obstacles = Obstacles(self._job, self._variables)
        chain = QuoteChain(self._base, self._variables, self._gradients(bumps, obstacles))
        left = dict[Bump, Collection[int]]()
        causes = dict[str, tuple[dict[str, None], set[int]]]()
        for bump in bumps:
            hindered = obstacles.of(bump)
            try:
                self._record(bump, chain.changes(bump).without(hindered))
            except InputError as error:
                self._record(bump, error)
                continue
            left[bump] = hindered.keys()
            for s, cause in hindered.items():
                risks, sets = causes.setdefault(cause, ({}, set()))
                risks[bump.risk] = None
                sets.add(s)
        self.warnings += [
            f"Bumped reruns serve for {name_some([self._job.sets[s].name for s in sorted(sets)])} "
            f"({', '.join(risks)}), since {cause}. They give differences, not slopes."
            for cause, (risks, sets) in causes.items()
        ]
        return left

    def _gradients(self, bumps: list[Bump], obstacles: Obstacles) -> dict[int, Gradient]:
        """Of the sets that the pass serves. It walks only those whose values a bump can move."""
        job, names = self._job, {name for bump in bumps for name in bump.names}
        served = [s for s in range(len(job.sets) * bool(bumps)) if s not in obstacles.whole]
        market = any(not bump.names for bump in bumps)
        moved = (s for s in served if market or not names.isdisjoint(job.sets[s].references))
        walked = {s for s in moved if s not in obstacles.market}
        entries = (job.sets[s] for s in sorted(walked))
        if smoothed := [entry.name for entry in entries if least_transfer(entry.agreement)]:
            self.warnings.append(
                f"The market sensitivities of {name_some(smoothed)} are smoothed over the minimum "
                "transfer or the rounding. Where that is five times the value's daily move or "
                "more, they can be off by about 15%."
            )
        netted = [s for s in served if job.sets[s].netting == "net"]
        found = self._pass(job, {s: s for s in netted}, walked)
        if apart := [s for s in served if job.sets[s].netting == "trade"]:
            parts, owners = _trade_by_trade(job, apart)
            found |= self._pass(parts, dict(enumerate(owners)), walked)
        return found

    def _pass(self, job: Job, owners: dict[int, int], walked: set[int]) -> dict[int, Gradient]:
        """For some of a job's sets. `owners` has the set of the book that each is part of."""
        if not owners:
            return {}
        runner = self._runner if job is self._job else self._reruns.after_margin(job, "slopes")
        own = frozenset(s for s, owner in owners.items() if owner in walked)
        request = Request(self._variables.volatilities, owners, own)
        return find_gradients(runner, request)


def _trade_by_trade(job: Job, sets: list[int]) -> tuple[Job, list[int]]:
    """A job with a set for each running trade of some sets, and the set that each is from."""
    values = job.portfolio.present_values(job.portfolio.unit_values(job.economy))
    trades = [(s, t) for s in sets for t in job.sets[s].trades if job.last_days[t]]
    parts = tuple(
        replace(
            job.sets[s],
            trades=range(t, t + 1),
            netting="net",
            maturity=int(job.last_days[t]),
            value=float(values[t]),
        )
        for s, t in trades
    )
    return replace(job, sets=parts), [s for s, _ in trades]
