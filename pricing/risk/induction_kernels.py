"""The backward induction and its regression, compiled. `induction` defines the symbols."""

from typing import Any

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.compiled import compiled, inner
from xvacube.pricing.revaluation.kernels import three_products

State = tuple[Floats, Floats, Floats, Floats, Ints]
"""The arrays of a `RegressionState`."""
InitialMargin = tuple[float, float]
"""What the counterparty, and the bank, have lodged with a custodian."""
Amounts = tuple[Floats, Floats, Floats, Floats, Floats, InitialMargin]
"""The values, collateral and shares of `BucketPositions`, the surprise, D and initial margin."""

_TILE = 1024
_RIDGE = 1e-5
_OWN_FEATURES = 5


@compiled
def standardise(values: Floats, out: Floats) -> bool:
    """Centre and scale one row. Returns whether it varies by more than rounding."""
    first = np.float64(values[0])
    total = squares = 0.0
    for path in range(len(values)):
        offset = values[path] - first
        total += offset
        squares += offset * offset
    shift = total / len(values)
    deviation = np.sqrt(max(squares / len(values) - shift * shift, 0.0))
    varies = bool(deviation > 1e-6 * abs(first + shift))
    mean, scale = np.float32(first + shift), np.float32(1.0 / deviation if varies else 0.0)
    for path in range(len(values)):
        out[path] = (values[path] - mean) * scale
    return varies


@inner
def _features(state: State, date: int, features: Floats) -> int:
    """Fill the first rows with the regressors, and count them.

    With u the standardised value they are 1, u, sqrt(1 + u^2) and u / sqrt(1 + u^2): they bend
    like an option's price, and unlike powers they do not let a few far paths steer the fit.
    """
    value, collateral, hazards, market, used = state
    features[0].fill(1.0)
    count = 1
    if standardise(value[date], features[1]):
        u, bent, bounded = features[1], features[2], features[3]
        for path in range(len(u)):
            root = np.sqrt(np.float32(1.0) + u[path] * u[path])
            bent[path] = root - np.float32(1.35)
            bounded[path] = u[path] / root
        count = 4
    own = min(count, 3)
    for party in range(len(hazards)):  # the adjustment is near a hazard times a function of u
        if standardise(hazards[party, date], features[count]):
            hazard = features[count]
            for shape in range(1, own):
                source, target = features[shape], features[count + shape]
                for path in range(len(target)):
                    target[path] = hazard[path] * source[path]
            count += own
    if len(collateral) and standardise(collateral[date], features[count]):
        count += 1
    for feature in used:
        source, target = market[feature, date], features[count]
        for path in range(len(target)):
            target[path] = source[path]
        count += 1
    return count


@inner
def _solve(gram: Floats, count: int) -> Floats:
    """Solve the normal equations, whose right side is the last row, by Cholesky's method."""
    ridge = _RIDGE * gram[0, 0]
    for column in range(count):
        gram[column, column] += ridge if column else 0.0
        for row in range(column, count + 1):
            for earlier in range(column):
                gram[row, column] -= gram[row, earlier] * gram[column, earlier]
            if row == column:
                gram[row, column] = np.sqrt(max(gram[row, column], 0.5 * ridge))
            else:
                gram[row, column] /= gram[column, column]
    weights = gram[count, :count].copy()
    for row in range(count - 1, -1, -1):
        for later in range(row + 1, count):
            weights[row] -= gram[later, row] * weights[later]
        weights[row] /= gram[row, row]
    return weights


@inner
def _regress(state: State, date: int, target: Floats, features: Floats, fitted: Floats) -> None:
    """Write the least-squares fit of `target` [path] on the state into `fitted`."""
    count = _features(state, date, features)
    paths = len(target)
    centred, total = features[count], 0.0
    for path in range(paths):
        total += target[path]
    mean = np.float32(total / paths)
    for path in range(paths):
        centred[path] = target[path] - mean
    gram = np.zeros((count + 1, count + 1))
    for first in range(0, paths, _TILE):
        last = min(first + _TILE, paths)
        for row in range(count + 1):
            end = min(row, count - 1)
            for column in range(0, end + 1, 3):
                second, third = min(column + 1, end), min(column + 2, end)
                p, q = features[column, first:last], features[second, first:last]
                sums = three_products(features[row, first:last], p, q, features[third, first:last])
                for offset in range(third - column + 1):
                    gram[row, column + offset] += sums[offset]
    weights = _solve(gram, count)
    fitted.fill(mean + weights[0])
    for row in range(1, count, 2):
        other = min(row + 1, count - 1)
        a, b = np.float32(weights[row]), np.float32(weights[other] * (other - row))
        p, q = features[row], features[other]
        for path in range(paths):
            fitted[path] += a * p[path] + b * q[path]


@inner
def _workspace(state: State) -> Floats:
    return np.empty(
        (_OWN_FEATURES + 3 * len(state[2]) + len(state[4]) + 1, state[0].shape[1]), np.float32
    )


@compiled
def conditional_means(state: State, targets: Floats) -> Floats:
    """The regression of [date, path] on each date's state."""
    features = _workspace(state)
    fitted = np.empty(targets.shape, np.float32)
    for date in range(len(targets)):
        _regress(state, date, targets[date], features, fitted[date])
    return fitted


@inner
def settlement_loss(mark: Any, estimate: Any, collateral: Any, rates: Any, initial: Any) -> Any:
    """The loss that `settlement` defines, on the linear piece that holds `estimate` of the mark.

    It has no branch, so that it serves compiled loops and, uncompiled, whole arrays.
    """
    gap = estimate - collateral
    seized = initial[0] * (gap >= 0.0) - initial[1] * (gap < 0.0)
    mark = mark - seized
    asset, held = mark * (estimate >= seized), collateral * (collateral >= 0.0)
    claim, excess_posted = asset - held, (held - collateral) - (asset - mark)
    owed = (rates[0] * claim + rates[1] * excess_posted) * (gap >= initial[0])
    return owed + (rates[2] * excess_posted + rates[3] * claim) * (gap < -initial[1])


@inner
def settlement_slopes(
    mark: float, held: float, rates: tuple[float, float, float, float], initial: InitialMargin
) -> tuple[float, float]:
    """Of the settlement loss in the mark, and of minus that loss in the collateral."""
    above, below = mark - held >= initial[0], mark - held < -initial[1]
    nothing: Any = np.float32(0.0)
    positive = rates[0] if above else rates[3] if below else nothing
    negative = rates[1] if above else rates[2] if below else nothing
    seized = initial[0] if above else -initial[1]
    return (positive if mark >= seized else negative), (positive if held >= 0.0 else negative)


@inner
def side_rate(mark: np.float32, claim: np.float32, debt: np.float32) -> np.float32:
    """The slope of the loss where there is no collateral. A plain choice would not vectorise."""
    owed = np.float32(1.0) if mark >= np.float32(0.0) else np.float32(0.0)
    return debt + owed * (claim - debt)


@inner
def on_every_path(weights: Floats, date: int, out: Floats) -> None:
    """Spread one date of [row, date, path or 1] over `out` [row, path]."""
    for row in range(len(weights)):
        source, target = weights[row, date], out[row]
        if len(source) == 1:
            target.fill(source[0])
        else:
            for path in range(len(target)):
                target[path] = source[path]


@inner
def position_rows(
    amounts: Amounts, position: int, date: int, constants: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """One position's value, collateral, share and surprise. `constants` has zeros, then ones."""
    values, collateral, shares, surprise, _, _ = amounts
    return (
        values[position, date],
        collateral[position, date] if len(collateral) else constants[0],
        shares[position, date] if len(shares) else constants[1],
        surprise[date] if len(surprise) else constants[0],
    )


@inner
def zeros_and_ones(paths: int) -> Floats:
    constants = np.zeros((2, paths), np.float32)
    constants[1] = 1.0
    return constants


@inner
def add_losses(
    weights: Floats,
    position: tuple[Floats, Floats, Floats, Floats],
    mark: tuple[Floats, Floats, float],
    amounts: Amounts,
    total: Floats,
) -> None:
    """Add one position's share of the expected loss on one date, against the risk-free value.

    `mark` has m, its regression, and 1 or else 0 where a worthless contract is claimed.
    """
    (value, held, share, surprise), (pathwise, fitted, claimed) = position, mark
    chance, claim, posted, debt, excess = weights[0], weights[1], weights[2], weights[3], weights[4]
    initial = amounts[5]
    if claimed and not len(amounts[1]):  # with no collateral, the loss has just two pieces
        for path in range(len(total)):
            rate = side_rate(value[path] - fitted[path], claim[path], debt[path])
            total[path] += share[path] * rate * (value[path] + surprise[path] - pathwise[path])
        return
    for path in range(len(total)):
        rates = (claim[path], posted[path], debt[path], excess[path])
        worth = np.float64(value[path])
        realised = worth + surprise[path]
        loss = settlement_loss(
            claimed * realised - pathwise[path],
            claimed * worth - fitted[path],
            np.float64(held[path]),
            rates,
            initial,
        )
        total[path] += share[path] * (loss + chance[path] * (1.0 - claimed) * realised)


@compiled
def roll_back(
    state: State,
    amounts: Amounts,
    weights: Floats,
    claimed: tuple[Floats, float],
    out: tuple[Floats, Floats],
) -> Floats:
    """Fill `out` with a and A, and return a today in float64.

    `claimed` has each event's mark as its own a and A, [event, 2, date, path]; with none, the
    contract's own mark is claimed. With it comes 1, or 0 if the marks are worthless.
    """
    (marks, worth), (pathwise, fitted), discount = claimed, out, amounts[4]
    dates, paths = discount.shape
    features, constants = _workspace(state), zeros_and_ones(paths)
    adjustment, change = np.zeros(paths), np.zeros(paths, np.float32)
    spread = np.empty((5, paths), np.float32)
    for date in range(dates - 1, 0, -1):
        for event in range(len(weights)):
            on_every_path(weights[event], date, spread)
            mark = (pathwise[date % len(pathwise)], fitted[date], worth)
            if len(marks):
                at = date % marks.shape[2]
                mark = (marks[event, 0, at], marks[event, 1, at], worth)
                chance, marked = spread[0], mark[0]
                for path in range(paths):
                    change[path] += chance[path] * (marked[path] - adjustment[path])
            for position in range(len(amounts[0])):
                rows = position_rows(amounts, position, date, constants)
                add_losses(spread, rows, mark, amounts, change)
        later, earlier = discount[date], discount[date - 1]
        kept = pathwise[(date - 1) % len(pathwise)]
        for path in range(paths):
            adjustment[path] = (adjustment[path] + change[path]) * (later[path] / earlier[path])
            kept[path], change[path] = adjustment[path], 0.0
        _regress(state, date - 1, kept, features, fitted[date - 1])
    return adjustment
