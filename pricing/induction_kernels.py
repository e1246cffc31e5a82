"""The backward induction and its regression, compiled. `induction` defines the symbols."""

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.compiled import compiled

State = tuple[Floats, Floats, Floats, Floats, Ints]
"""The fields of a `RegressionState`."""

_TILE = 512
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


@compiled
def _features(state: State, date: int, features: Floats) -> int:
    """Fill the first rows with the regressors, and count them.

    With u the standardised value they are 1, u, sqrt(1 + u^2) and u / sqrt(1 + u^2): they bend
    like an option's price, and unlike powers they do not let a few far paths steer the fit.
    """
    value, collateral, hazards, market, used = state
    features[0] = 1.0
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


@compiled
def _dot(left: Floats, right: Floats) -> float:
    total = np.float32(0.0)
    for path in range(len(left)):
        total += left[path] * right[path]
    return float(total)


@compiled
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


@compiled
def _regress(state: State, date: int, target: Floats, features: Floats, fitted: Floats) -> None:
    """Write the least-squares fit of `target` [path] on the state into `fitted`."""
    count = _features(state, date, features)
    paths = len(target)
    mean = target.sum() / paths
    centred = features[count]
    for path in range(paths):
        centred[path] = target[path] - mean
    gram = np.zeros((count + 1, count + 1))
    for first in range(0, paths, _TILE):
        last = min(first + _TILE, paths)
        for row in range(count + 1):
            for column in range(min(row + 1, count)):
                gram[row, column] += _dot(features[row, first:last], features[column, first:last])
    weights = _solve(gram, count)
    fitted[:] = mean + weights[0]
    for row in range(1, count):
        weight, feature = np.float32(weights[row]), features[row]
        for path in range(paths):
            fitted[path] += weight * feature[path]


@compiled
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
        _regress(state, date, targets[date].astype(np.float64), features, fitted[date])
    return fitted


@compiled
def _spread(row: Floats, out: Floats) -> None:
    if len(row) == 1:
        out[:] = row[0]
    else:
        for path in range(len(out)):
            out[path] = row[path]


@compiled
def roll_back(
    state: State,
    realised: Floats,
    discount: Floats,
    losses: tuple[Floats, Floats, Floats],
    risky_close_out: bool,
) -> tuple[Floats, Floats]:
    """Return the adjustment today on each path, and its regression on every date."""
    value, collateral = state[0], state[1]
    dates, paths = value.shape
    features = _workspace(state)
    fitted = np.zeros((dates, paths), np.float32)
    adjustment = np.zeros(paths)
    weights = np.empty((3, paths))
    survival, claim_loss, debt_loss = weights[0], weights[1], weights[2]
    nothing = np.zeros(paths, np.float32)
    own = 1.0 if risky_close_out else 0.0
    for date in range(dates - 1, 0, -1):
        for row in range(3):
            _spread(losses[row][date], weights[row])
        held = collateral[date] if len(collateral) else nothing
        worth, paid, expected = value[date], realised[date], fitted[date]
        later, earlier = discount[date], discount[date - 1]
        for path in range(paths):
            marked = own * adjustment[path]
            claim = np.float64(worth[path]) - own * expected[path] - held[path]
            lost = claim_loss[path] if claim >= 0.0 else debt_loss[path]
            kept = marked + survival[path] * (adjustment[path] - marked)
            exposed = np.float64(paid[path]) - held[path] - marked
            adjustment[path] = (kept + lost * exposed) * (later[path] / earlier[path])
        _regress(state, date - 1, adjustment, features, fitted[date - 1])
    return adjustment, fitted
