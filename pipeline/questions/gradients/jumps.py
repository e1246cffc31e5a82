"""Each set's change in its adjustments if its counterparty defaults today."""

import numpy as np

from xvacube.data.results.datasets import Groups
from xvacube.pipeline.cluster.tasks import StageRunner, Tile
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.set_cubes import SetCubes
from xvacube.pipeline.stages.stage import run_tasks
from xvacube.pipeline.stages.workloads import whole_sets
from xvacube.pricing.arrays import Floats
from xvacube.pricing.risk.adjustments import Means, Relationship
from xvacube.pricing.risk.bucket_means import mean_loss
from xvacube.pricing.sensitivity.default_today import bilateral_jump, standard_jumps


def find_jumps(runner: StageRunner) -> Floats:
    """Sums [set, measure, replicate], from the cubes of the first four stages."""
    job = runner.job
    sums = np.zeros((len(job.sets), 3, len(job.sampling.replicate_sizes)))
    for (_, tile), own in run_tasks(runner, [(_jumps, t) for t in runner.tiles(whole_sets(job))]):
        sums[tile.rows] = own
    return sums


def _jumps(job: Job, inputs: Groups, tile: Tile) -> tuple[Groups, Floats]:
    cubes, found = SetCubes(job, inputs, tile.rows), []
    for s in tile.rows:
        relationship, means = cubes.relationship(s), cubes.means(s)
        # A reference name responds to a party's default only from the first step on.
        date = min(int(job.sets[s].jumps_at_default), job.life(s) - 1)
        bilateral = _bilateral(job, cubes, s, (relationship, means), date)
        found.append(
            job.sampling.sums(np.vstack([bilateral, standard_jumps(relationship, means, date)]))
        )
    return {}, np.array(found)


def _bilateral(
    job: Job, cubes: SetCubes, s: int, valued: tuple[Relationship, Means], date: int
) -> Floats:
    entry, (relationship, means) = job.sets[s], valued
    if entry.dependence:
        chances = entry.dependence.first_defaults(relationship.parties, relationship.days)
        by_event = cubes.by_event(s, means)
        loss = mean_loss(relationship.settlement.event_rates()[1], by_event[1])[date]
        return np.asarray(loss - relationship.at_first_defaults(means, by_event, chances).today[0])
    if entry.netting == "trade":
        contracts = (own for _, own in cubes.trades(s, relationship))
    elif entry.netting == "sign":
        contracts = (own for own in relationship.by_sign(means))
    else:
        contracts = (own for own in [cubes.netted(s, relationship, means)])
    return np.sum([bilateral_jump(own, job.close_outs[0]) for own in contracts], axis=0)
