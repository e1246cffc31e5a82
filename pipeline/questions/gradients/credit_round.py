"""The first round: each set's slopes in its parties' credit, and the weights on its losses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xvacube.data.results.datasets import Groups, dataset
from xvacube.pipeline.cluster.tasks import Tile
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.set_cubes import SetCubes
from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.models.short_rate import LONGEST_DELAY
from xvacube.pricing.sensitivity.credit_response import CreditResponse
from xvacube.pricing.sensitivity.hazard_tangents import SPREAD, with_hazard_volatilities
from xvacube.pricing.sensitivity.reference_defaults import DefaultScores
from xvacube.pricing.sensitivity.variables import Gradient, Key, Variables, Volatility
from xvacube.pricing.simulation.references import References


@dataclass(frozen=True)
class Request:
    """The `sets` to differentiate, each with the one that it counts for. Some are `walked`."""

    volatilities: Mapping[str, Volatility]
    sets: Mapping[int, int]
    walked: frozenset[int]


def respond_to_credit(
    request: Request, job: Job, inputs: Groups, tile: Tile
) -> tuple[Groups, dict[int, Gradient]]:
    """The gradients of a run of sets on all paths, and the loss weights of those to be walked."""
    sets = [s for s in tile.rows if s in request.sets]
    variables, cubes = Variables(job.economy, request.volatilities), SetCubes(job, inputs, sets)
    tangents, scores = _hazard_tangents(job, sets), _scores(job, variables)
    walked, found = [s for s in sets if s in request.walked], {}
    weights = np.zeros((len(walked), 5, len(tile.dates), job.sampling.paths), np.float32)
    for s in sets:
        relationship, means = cubes.relationship(s), cubes.means(s)
        contract, days = cubes.netted(s, relationship, means), relationship.days
        response = CreditResponse.of(contract, job.settings.valuation.close_out, means)
        found[s] = _of_parties(job, s, variables, response, tangents)
        if s in walked:
            weights[walked.index(s), :, : len(days)] = response.weights
            surprises = response.figures - response.figures.mean(axis=1, keepdims=True)
            for name in job.sets[s].references:
                for key, score in scores.of(name, _default_days(job, s, name)).items():
                    sums = job.sampling.sums(score[:, None] * surprises)
                    found[s][key] = found[s].get(key, 0.0) + sums
    group = dataset("loss_weights", {"weight": weights}, netting_set=walked)
    return {"loss_weights": group} if walked else {}, found


def _of_parties(
    job: Job, s: int, variables: Variables, response: CreditResponse, tangents: Mapping[str, Floats]
) -> Gradient:
    days, sums, found = job.timeline.days[: job.life(s)], job.sampling.sums, Gradient()
    names = job.settings.bank, job.sets[s].counterparty
    for name, by_hazard, by_recovery in zip(
        names, response.hazards, response.recoveries, strict=True
    ):
        if name is None:
            continue
        found[Key("recovery", name)] = sums(by_recovery)[None]
        if (key := Key("hazard", name)) in variables.today:
            found[key] = np.einsum("vd,mdr->vmr", variables.by_pillar(key, days), sums(by_hazard))
        if name in tangents:
            moved = sums(by_hazard * tangents[name][: len(days)]).sum(axis=1)
            found[Key("volatility", f"credit:{name}")] = moved[None]
    return found


def _hazard_tangents(job: Job, sets: Sequence[int]) -> dict[str, Floats]:
    """[date, path]: each stochastic party's slope of its cumulative hazard in its volatility."""
    parties = {job.settings.bank, *(job.sets[s].counterparty for s in sets)}
    if not (names := [name for name in job.economy.hazards if name in parties]):
        return {}
    lower, higher = (replace(job, economy=own) for own in with_hazard_volatilities(job.economy))
    blocks = [
        (higher.cumulative_hazards(block, names) - lower.cumulative_hazards(block, names)) / SPREAD
        for block in range(job.sampling.blocks)
    ]
    return dict(zip(names, np.concatenate(blocks, axis=2), strict=True))


def _scores(job: Job, variables: Variables) -> DefaultScores:
    place = job.nodes, job.portfolio.references
    blocks = [References(job.economy, job.sampling, b, *place) for b in range(job.sampling.blocks)]
    return DefaultScores(variables, blocks)


def _default_days(job: Job, s: int, name: str) -> Ints:
    """The ends of the buckets in which a reference's default may matter to a set."""
    last = min(job.portfolio.references[name], job.sets[s].maturity)
    grid, nodes = job.timeline.days, job.nodes
    return np.union1d(grid[grid <= last + LONGEST_DELAY], nodes[nodes <= last][-1:])
