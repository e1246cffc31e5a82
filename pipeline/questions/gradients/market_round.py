"""The second round: each set's slopes in the market, from the weights on its losses."""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial

import numpy as np

from xvacube.data.results.datasets import Groups
from xvacube.pipeline.cluster.tasks import Tile
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.default_losses import DefaultLosses
from xvacube.pipeline.stages.set_walks import SetWalks
from xvacube.pricing.sensitivity.gradient_sums import GradientSums
from xvacube.pricing.sensitivity.market_pass import add_market_slopes
from xvacube.pricing.sensitivity.moves import Moves
from xvacube.pricing.sensitivity.row_slopes import LossWeights
from xvacube.pricing.sensitivity.variables import Gradient, Variables, Volatility
from xvacube.pricing.sensitivity.walk import GradientWalk
from xvacube.pricing.simulation.paths import Samples


def respond_to_market(
    volatilities: Mapping[str, Volatility], knots: Samples, job: Job, inputs: Groups, tile: Tile
) -> tuple[Groups, dict[int, Gradient]]:
    """What some dates add to some sets' gradients. `knots` is as in `Moves`."""
    walker, losses = SetWalks(job, inputs, tile), DefaultLosses(job, inputs, tile.dates)
    variables, moves = (
        Variables(job.economy, volatilities),
        Moves(job.economy, walker.scene.paths, knots),
    )
    alike, by_clock = job.clocks.alike(tile.dates), defaultdict[int, list[int]](list)
    found: dict[int, Gradient] = {}
    for s in job.living(tile.rows, tile.dates):
        by_clock[alike[job.clocks.own[s]]].append(s)
    for key, sets in by_clock.items():
        references = [name for s in sets for name in job.sets[s].references]
        sums = GradientSums(variables, references, moves, job.sampling, len(sets))
        walk, _ = walker.netted(sets, key, partial(GradientWalk, sums=sums))[sets[0]]
        add_market_slopes(walk, [_weights(job, inputs, losses, s, tile.dates) for s in sets])
        found |= {s: sums.gradient(row) for row, s in enumerate(sets)}
    return {}, found


def _weights(job: Job, inputs: Groups, losses: DefaultLosses, s: int, dates: range) -> LossWeights:
    lived = slice(dates.start, min(dates.stop, job.life(s)))
    bilateral = inputs["loss_weights"].variables["weight"][s, :, lived].to_numpy()
    sides = (np.multiply.outer(own.rates, own.chances) for own in losses.standard(s))
    standard = np.array(np.broadcast_arrays(*sides), np.float32)
    initial = np.array(job.sets[s].agreement.initial_margin, np.float32)
    return LossWeights(dates.start, np.ascontiguousarray(bilateral), standard, initial)
