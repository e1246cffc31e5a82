"""The slopes of the adjustments in each row's value and call, compiled. `tracing` calls them."""

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.compiled import compiled
from xvacube.pricing.risk.induction_kernels import on_every_path, settlement_slopes

Row = tuple[Floats, Floats, Floats, Floats]
"""One row's value, collateral and discounted weight, each [path], and the initial margins."""


@compiled
def weigh_rows(
    position: tuple[Floats, Floats, Floats],
    rows: tuple[Ints, Floats, Ints, Floats],
    losses: tuple[Ints, Floats, Floats, Flags],
    marginals: tuple[Floats, Floats],
    margin: tuple[Floats, Floats, bool, bool],
    out: tuple[Floats, Floats],
) -> None:
    """Fill `out` with the slopes [row, measure, path] in the value, and in that of the call.

    `position` has the values, the collateral and the initial margins. `rows` has each one's bucket,
    its weight and its market day's place in the discount factors that follow. `margin` has the
    collateral's growth on those days, the terms of `_scale_to_call`, whether a claim and excess
    collateral have different loss rates, and whether that excess is at risk.
    """
    (values, collateral, initial), (buckets, weights, places, discount) = position, rows
    (measures, chances, rates, flags), paths = losses, values.shape[1]
    nothing, scale = np.zeros(paths, np.float32), np.empty(paths, np.float32)
    spread, unused = np.empty((len(chances), paths), np.float32), np.empty_like(out[0][0])
    for row in range(len(values)):
        bucket, weight, factors = buckets[row], weights[row], discount[places[row]]
        for path in range(paths):
            scale[path] = weight * factors[path]
        own = (values[row], collateral[row] if len(collateral) else nothing, scale, initial)
        by_value, by_held = out[0][row], out[1][row] if len(out[1]) else unused
        by_value.fill(0.0)
        by_held.fill(0.0)
        if len(marginals[0]):
            _weigh_induction(own, marginals, bucket, margin[2:], (by_value[0], by_held[0]))
        if row == 0 or len(flags) or bucket != buckets[row - 1]:
            on_every_path(chances, bucket, spread)
        for loss, measure in enumerate(measures):
            if len(flags):
                spread[loss] *= flags[loss, row]
            _weigh_loss(own, spread[loss], rates[loss], (by_value[measure], by_held[measure]))
        if len(out[1]):
            _scale_to_call(by_held, own[1], margin[0][places[row]], margin[1], scale)


@compiled
def _weigh_loss(row: Row, chance: Floats, rates: Floats, out: tuple[Floats, Floats]) -> None:
    (value, held, scale, margins), (by_value, by_held) = row, out
    four, initial = (rates[0], rates[1], rates[2], rates[3]), (margins[0], margins[1])
    for path in range(len(value)):
        in_mark, in_held = settlement_slopes(value[path], held[path], four, initial)
        by_value[path] += chance[path] * scale[path] * in_mark
        by_held[path] -= chance[path] * scale[path] * in_held


@compiled
def _weigh_induction(
    row: Row,
    marginals: tuple[Floats, Floats],
    bucket: int,
    rules: tuple[bool, bool],
    out: tuple[Floats, Floats],
) -> None:
    """The row takes the slopes of the one of its bucket's positions that stands for it.

    Where a claim and excess collateral have different loss rates, that position's slopes in its
    value and in its collateral are those rates.
    """
    (value, held, scale, margins), (by_row, excess_at_risk) = row, rules
    theirs, ours, zero = margins[0], margins[1], np.float32(0.0)
    owing, covered = min(1, len(marginals[0]) - 1), len(marginals[0]) - 1
    if by_row:
        excess = np.float32(excess_at_risk)
        owed = marginals[0][0, bucket], marginals[1][0, bucket]
        owes = marginals[0][owing, bucket], marginals[1][owing, bucket]
        for path in range(len(value)):
            rates = (owed[0][path], -excess * owed[1][path], owes[0][path], -excess * owes[1][path])
            in_mark, in_held = settlement_slopes(value[path], held[path], rates, (theirs, ours))
            out[0][path], out[1][path] = scale[path] * in_mark, -scale[path] * in_held
        return
    for part in range(2 if len(marginals[1]) else 1):
        slopes, target = marginals[part], out[part]
        above, below, between = slopes[0, bucket], slopes[owing, bucket], slopes[covered, bucket]
        for path in range(len(value)):
            gap, a, b, c = value[path] - held[path], above[path], below[path], between[path]
            target[path] = scale[path] * (a if gap > theirs else b if gap + ours < zero else c)


@compiled
def _scale_to_call(
    slopes: Floats, held: Floats, growth: Floats, terms: Floats, share: Floats
) -> None:
    """Turn slopes [measure, path] in the collateral into those in the value that it was called on.

    Variation margin is taken as a share of that value. `terms` are the lock-up margin, then each
    party's threshold and what it posts for a unit of credit. `share` is for scratch.
    """
    lockup, theirs, their_unit, ours, our_unit = terms[0], terms[1], terms[2], terms[3], terms[4]
    zero, at_zero = np.float32(0.0), np.float32(theirs == 0.0 and ours == 0.0)
    for path in range(len(held)):
        margin = held[path] - lockup
        unit = growth[path] * (their_unit if margin >= zero else our_unit)
        part = abs(margin) / (abs(margin) + (theirs if margin >= zero else ours) * unit)
        share[path] = unit * (part if margin != zero else at_zero)
    for own in slopes:
        for path in range(len(held)):
            own[path] *= share[path]
