"""The joint law of n default indicators (Teugels 1990), in the terms of Xiao (2018).

Name j defaults with probability q and survives with p = 1 - q. The comrelation of k variables is

    E[product of (X - mean)] / (product of E|X - mean|^k)^(1/k),

which lies in [-1, 1] and is Pearson's correlation for k = 2. The marginals, and one comrelation
for each group of two or more names, fix the 2^n probabilities. Most choices make some negative.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from xvacube.pricing.arrays import Floats

Group = tuple[int, ...]
"""The positions of two or more names."""

_ROUNDING = 1e-15


def comrelation(samples: ArrayLike) -> float:
    """The comrelation of two or more series, from `samples` [observation, series].

    It is the mean product of the n centred series, over the n-th root of the product of their
    n-th absolute central moments. For two series it is Pearson's correlation.
    """
    table = np.asarray(samples, dtype=float)
    if table.ndim != 2 or min(table.shape) < 2:
        raise ValueError(
            "samples need one row for each observation and one column for each series, and at"
            f" least two of each; their shape is {table.shape}"
        )
    if not np.isfinite(table).all():
        raise ValueError("samples must be finite: drop or fill the rows with missing values")
    ranges = np.ptp(table, axis=0)
    if not ranges.all():
        raise ValueError(f"column {np.argmin(ranges)} is constant, so it has no comrelation")
    centred, order = (table - table.mean(axis=0)) / ranges, table.shape[1]
    scaled = centred / np.mean(np.abs(centred) ** order, axis=0) ** (1.0 / order)
    return float(np.clip(scaled.prod(axis=1).mean(), -1.0, 1.0))


def outcome_factors(default: ArrayLike, order: int) -> Floats:
    """One name's factor [survives or defaults, ...] in a term of the law.

    It is (p, q) for order 0, where the name is outside the term's group. Inside a group of k
    names it is (-1, 1) times the k-th root of the k-th absolute central moment.
    """
    q = np.asarray(default, dtype=float)
    p = 1.0 - q
    if order == 0:
        return np.stack((p, q))
    scale = (p * q * (p ** (order - 1) + q ** (order - 1))) ** (1.0 / order)
    return np.stack((-scale, scale))


def joint_probabilities(
    defaults: Sequence[ArrayLike], comrelations: Mapping[Group, float]
) -> Floats:
    """The law [2, ..., 2, *shape], where index 1 on axis j says that name j defaults.

    `defaults` has each name's probability, in shapes that broadcast. A group that is left out has
    a comrelation of 0. Negative probabilities are returned as they are.
    """
    law = _term(defaults, ())
    for group, strength in comrelations.items():
        if len(group) < 2 or len(set(group) & set(range(len(defaults)))) < len(group):
            raise ValueError(f"{group} is not a group of two or more of the {len(defaults)} names")
        law = law + strength * _term(defaults, group)
    return law


def is_impossible(law: Floats) -> Floats:
    """1 where a probability is negative by more than rounding, and otherwise 0."""
    return (law < -_ROUNDING).astype(float)


def feasible_range(
    defaults: Sequence[ArrayLike], comrelations: Mapping[Group, float], group: Group
) -> tuple[float, float] | None:
    """The comrelations of `group` that leave no probability negative, the others being held."""
    rest = joint_probabilities(defaults, {**comrelations, group: 0.0})
    slope = _term(defaults, group)
    rising, falling = slope > 0.0, slope < 0.0
    low = float(np.max(-rest[rising] / slope[rising], initial=-1.0))
    high = float(np.min(-rest[falling] / slope[falling], initial=1.0))
    return None if low > high or is_impossible(rest[slope == 0.0]).any() else (low, high)


def _term(defaults: Sequence[ArrayLike], group: Group) -> Floats:
    count = len(defaults)
    marginals = [np.asarray(default, dtype=float) for default in defaults]
    rank = max(default.ndim for default in marginals)
    term: Floats = np.ones(())
    for name, default in enumerate(marginals):
        outcomes = [2 if axis == name else 1 for axis in range(count)]
        factors = outcome_factors(default, len(group) if name in group else 0)
        term = term * factors.reshape(*outcomes, *[1] * (rank - default.ndim), *default.shape)
    return term
