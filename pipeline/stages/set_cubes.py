"""Each netting set's stored cubes, with the credit of its parties: all that its valuation reads."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from xvacube.data.results.datasets import Groups
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.stored_paths import SimulatedCredit, nodes_of
from xvacube.pricing.arrays import Floats
from xvacube.pricing.revaluation.collateral_basis import basis_growth, has_basis
from xvacube.pricing.risk.adjustments import Means, Relationship
from xvacube.pricing.risk.close_out import Contract
from xvacube.pricing.risk.induction import market_features, pick_features


class SetCubes:
    """The cubes of some sets, on all paths. A set's are cut to the buckets of its life."""

    def __init__(self, job: Job, inputs: Groups, sets: Sequence[int]) -> None:
        self._job, self._inputs, grid = job, inputs, job.timeline.days
        nodes = nodes_of(job, inputs["scenarios"], range(job.sampling.blocks))
        self._discount = nodes.at(job.economy.numeraire, grid)
        self._factors = sorted({f for s in sets for f in job.regression_factors(job.sets[s])})
        self._features = market_features([nodes.at(factor, grid) for factor in self._factors])
        self._credit = SimulatedCredit(job, inputs["scenarios"], job.dates)
        self._bank = self._credit.party(job.settings.bank, grid)

    def until_maturity(self, s: int, name: str) -> Floats:
        """One of the netting stage's cubes, [date, path], for as long as it may not be zero."""
        job = self._job
        dates = max(int(job.timeline.days.searchsorted(job.sets[s].maturity)) + 1, job.life(s))
        return self._inputs["netting"].variables[name][s, :dates].to_numpy()

    def _read(self, group: str, row: int, life: int, axes: int = 3) -> dict[str, Floats]:
        """One row of those of a group's cubes that have paths, and so many dimensions."""
        cubes = self._inputs[group].variables.items()
        return {
            str(name): cube[row, ..., :life, :].to_numpy()
            for name, cube in cubes
            if "path" in cube.dims and cube.ndim == axes and name != "cashflow"
        }

    def means(self, s: int, values: Floats | None = None) -> Means:
        """`values` saves reading those again."""
        job, life = self._job, self._job.life(s)
        values = self.until_maturity(s, "value") if values is None else values
        found = {"value": values[:life]} | self._read("exposure", s, life)
        if job.sets[s].agreement.collateralised:
            found |= self._read("margin", int(job.margined.searchsorted(s)), life)
        if job.sets[s].jumps_at_default:
            found |= self._read("first_default", int(job.jumping.searchsorted(s)), life)
        if job.settings.valuation.last_rank != "zero" and not job.sets[s].agreement.bears_spread:
            found.pop("held", None)  # another set's cubes must not move this one's figures
        return found

    def daily_means(self, s: int) -> Floats:
        """[2, day]: the discounted EPE and ENE."""
        exposure = self._inputs["exposure"].variables
        return np.array([exposure[f"discounted_{side}"][s].to_numpy() for side in ("epe", "ene")])

    def by_event(self, s: int, means: Means) -> list[Means]:
        """The means of the position that each of DEFAULTERS leaves."""
        if not self._job.sets[s].jumps_at_default:
            return [means] * 3
        row = int(self._job.jumping.searchsorted(s))
        cubes = self._read("first_default", row, self._job.life(s), axes=4)
        return [{name: cube[event] for name, cube in cubes.items()} for event in range(3)]

    def netted(self, s: int, relationship: Relationship, means: Means) -> Contract:
        cube = self._inputs["netting"].variables["cashflow"]
        flows = cube[s].to_numpy() if self._job.on_cashflows else None
        return relationship.netted(means, flows)

    def trades(self, s: int, relationship: Relationship) -> Iterator[tuple[Means, Contract]]:
        """Each trade of a set that does not net, with its own contract."""
        job, life = self._job, self._job.life(s)
        for row in range(*job.unnetted[:, 0].searchsorted([s, s + 1])):
            means = self._read("unnetted", row, life)
            if not job.by_day:
                discounted = means["value"] * relationship.discount
                means |= {"positive": discounted.clip(min=0), "negative": (-discounted).clip(min=0)}
            flows = (
                self._inputs["unnetted"]["cashflow"][row].to_numpy() if job.on_cashflows else None
            )
            yield means, relationship.netted(means, flows)

    def _flow_discount(self, s: int) -> Floats:
        """[date, path]: that under which a set's values are a martingale."""
        job, currency = self._job, self._job.sets[s].agreement.discounted_for
        if not has_basis(job.economy, currency):
            return self._discount
        factors = basis_growth(job.economy, currency, job.timeline.days, 0)
        return self._discount * factors[:, None].astype(np.float32)

    def relationship(self, s: int) -> Relationship:
        job, entry, life = self._job, self._job.sets[s], self._job.life(s)
        days = job.timeline.days[:life]
        parties = self._bank.until(life), self._credit.party(entry.counterparty, days)
        living, defaults = None, job.default_model
        if job.by_day:
            lengths = np.diff(days, prepend=-1)[:, None].astype(np.float32)
            living = (
                1.0
                - np.maximum(days[:, None] - entry.exposed_until, 0).astype(np.float32) / lengths
            )
            defaults = replace(defaults, steps=lengths)
        return Relationship(
            entry.agreement,
            days,
            living,
            self._discount[:life],
            self._flow_discount(s),
            parties,
            (job.party(job.settings.bank, days), job.party(entry.counterparty, days)),
            defaults,
            job.settlement(entry),
            self._features,
            pick_features([self._factors.index(f) for f in job.regression_factors(entry)]),
            job.on_net(entry),
        )
