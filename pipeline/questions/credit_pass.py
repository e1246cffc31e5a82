"""The response of every netted set to every credit quote, in one pass over the cubes."""

from collections.abc import Mapping, Sequence

import numpy as np

from xvacube.data.results.datasets import Groups
from xvacube.pipeline.cluster.tasks import Tile
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.planning.netting_set import NettingSet
from xvacube.pipeline.stages.set_cubes import SetCubes
from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.market.curves import HazardCurve
from xvacube.pricing.risk.bucket_means import mean_loss
from xvacube.pricing.risk.close_out import UNREPLACED_RULES
from xvacube.pricing.risk.hazard_response import HazardResponse

BumpedCurves = Mapping[str, Sequence[HazardCurve]]
"""By name, its hazard curve after each bump."""


def serves(job: Job, entry: NettingSet) -> bool:
    """Whether the parties' hazards reach a set only as the weights of one induction."""
    terms, valuation = entry.agreement, job.settings.valuation
    return (
        entry.netting == "net"
        and valuation.close_out in UNREPLACED_RULES
        and not valuation.default_correlation
        and not entry.dependence
        and not (terms.bank.hazard_thresholds or terms.counterparty.hazard_thresholds)
    )


def credit_changes(
    curves: BumpedCurves, job: Job, inputs: Groups, tile: Tile
) -> tuple[Groups, list[tuple[int, str, Floats]]]:
    """No cubes; and each set, one of its parties, and the changes [bump, measure, replicate]."""
    bank, found = job.settings.bank, []
    wanted = [s for s in tile.rows if bank in curves or job.sets[s].counterparty in curves]
    if not wanted:
        return {}, []
    cubes = SetCubes(job, inputs, wanted)
    for s in wanted:
        relationship, means = cubes.relationship(s), cubes.means(s)
        rates = [
            relationship.settlement.standard_rates(bank_defaults=ours) for ours in (True, False)
        ]
        response = HazardResponse.of(
            cubes.netted(s, relationship, means),
            job.settings.valuation.close_out,
            [mean_loss(own, means) for own in rates],
            job.sampling,
        )
        for party, name in enumerate((bank, job.sets[s].counterparty)):
            if name is not None and name in curves:
                shifts = _shifts(job, name, curves[name], relationship.days)
                found.append((s, name, response.changes(party, shifts)))
    return {}, found


def _shifts(job: Job, name: str, bumped: Sequence[HazardCurve], days: Ints) -> Floats:
    """[bump, date]: the change in the cumulative hazard, which is the same on every path."""
    model, times = job.economy.hazards.get(name), days / DAYS_PER_YEAR
    levels = np.array(
        [
            model.integrated_shift(curve, times) if model else curve.cumulative(times)
            for curve in (job.economy.market.credit[name].hazard, *bumped)
        ]
    )
    return np.asarray(levels[1:] - levels[0])
