"""Runs the two rounds of the reverse pass on a cluster, and adds up what they find."""

from collections.abc import Mapping
from functools import partial
from typing import cast

import numpy as np

from xvacube.data.results.datasets import Groups
from xvacube.data.settings.schema import Settings
from xvacube.pipeline.cluster.tasks import StageRunner, Tile
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.questions.gradients.credit_round import Request, respond_to_credit
from xvacube.pipeline.questions.gradients.market_round import respond_to_market
from xvacube.pipeline.stages.stage import Findings, lay_out, run_tasks
from xvacube.pipeline.stages.workloads import walking, whole_sets
from xvacube.pricing.models.hull_white import HullWhiteParameters
from xvacube.pricing.models.prices import JarrowYildirim, PriceModel
from xvacube.pricing.sensitivity.moves import knot_days
from xvacube.pricing.sensitivity.variables import Gradient, Variables, Volatility
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Observations, Samples


def volatilities_of(settings: Settings, economy: Economy) -> dict[str, Volatility]:
    """By factor of an economy, under some settings. Of rates models, only Hull-White's count."""
    found, models, flat = {}, settings.models, np.zeros(0, np.int64)
    for factor in economy.factors:
        kind, _, name = factor.partition(":")
        if kind == "real":
            index = cast("JarrowYildirim", models["inflation"][name])
            found[factor] = Volatility(flat, np.array([index.real_volatility]))
        elif isinstance(model := models.get(kind, {}).get(name), HullWhiteParameters | PriceModel):
            ends, values = model.pieces(economy.market.valuation_date)
            found[factor] = Volatility(ends[:-1], values)
    for name in economy.hazards:
        other = models["credit"].get(name) or models["credit"]["default"]
        found[f"credit:{name}"] = Volatility(flat, np.array([vars(other)["volatility"]]))
    return found


def find_gradients(runner: StageRunner, request: Request) -> dict[int, Gradient]:
    """By the sets that they count for, from the cubes of the first four stages."""
    job = runner.job
    lay_out(job, runner.store, "loss_weights")
    tiles = [own for own in runner.tiles(whole_sets(job)) if request.sets.keys() & own.rows]
    rounds = [run_tasks(runner, [(partial(respond_to_credit, request), own) for own in tiles])]
    if request.walked:
        task = partial(
            respond_to_market, request.volatilities, _knots(runner, request.volatilities)
        )
        tiles = runner.tiles(walking(job, np.array(sorted(request.walked))))
        rounds.append(run_tasks(runner, [(task, t) for t in tiles if job.living(t.rows, t.dates)]))
    runner.store.remove_group("loss_weights")
    return _added_up([finding for own in rounds for finding in own], request.sets)


def _added_up(findings: Findings, owners: Mapping[int, int]) -> dict[int, Gradient]:
    totals: dict[int, Gradient] = {}
    for _, found in sorted(findings, key=lambda finding: finding[0][1].dates.start):
        for s, gradient in found.items():
            total = totals.setdefault(owners[s], {})
            total |= {key: total.get(key, 0.0) + own for key, own in gradient.items()}
    if not all(np.isfinite(own).all() for total in totals.values() for own in total.values()):
        raise ArithmeticError("a figure is not finite; check the models' parameters")
    return totals


def _knots(runner: StageRunner, volatilities: Mapping[str, Volatility]) -> Samples:
    job = runner.job
    days = knot_days(Variables(job.economy, volatilities), int(job.nodes[-1]))
    tiles = [Tile((), range(b, b + 1), job.dates) for b in range(job.sampling.blocks * bool(days))]
    blocks = [own for _, own in run_tasks(runner, [(partial(_simulate, days), t) for t in tiles])]
    return Samples(days, {name: np.hstack([own.values[name] for own in blocks]) for name in days})


def _simulate(days: Observations, job: Job, _: Groups, tile: Tile) -> tuple[Groups, Samples]:
    return {}, job.simulate(tile.blocks.start, days)
