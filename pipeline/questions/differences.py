"""The change between two valuations on the same paths, by set, counterparty and portfolio."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from xvacube.pipeline.planning.netting_set import NettingSet
from xvacube.pipeline.stages.set_figures import ADJUSTMENTS, SetFigures
from xvacube.pricing.arrays import Floats
from xvacube.pricing.simulation.sampling import Sampling

MEASURES = ADJUSTMENTS[:3]


@dataclass(frozen=True)
class SetSums:
    """`sums` is [set, MEASURES, replicate], and `labels` has each set's name and counterparty."""

    labels: Sequence[tuple[str, str]]
    sums: Floats

    @classmethod
    def of(cls, sets: Sequence[NettingSet], figures: Sequence[SetFigures]) -> Self:
        labels = [(entry.name, entry.counterparty) for entry in sets]
        return cls(labels, np.array([own.sums[: len(MEASURES)] for own in figures]))


def differences(sampling: Sampling, before: SetSums, after: SetSums) -> pd.DataFrame:
    """Rows by `level` and `name`. A set that one side lacks counts as zero there.

    For each of MEASURES, such as cva, the columns are base_cva, cva (after) and cva_change, each
    with its standard error in a column that ends in _se.
    """
    rows = {label: row for row, label in enumerate(dict.fromkeys([*before.labels, *after.labels]))}
    sums = np.zeros((len(rows), 2, len(MEASURES), len(sampling.replicate_sizes)))
    for side, own in enumerate((before, after)):
        if own.labels:
            sums[[rows[label] for label in own.labels], side] = own.sums
    table, totals = added_up(list(rows), sums)
    base, new = totals[:, 0], totals[:, 1]
    parts = (("base_{}", base), ("{}", new), ("{}_change", new - base))
    return table.join([estimates(sampling, own, title) for title, own in parts])


def added_up(labels: Sequence[tuple[str, str]], by_set: Floats) -> tuple[pd.DataFrame, Floats]:
    """The `level` and `name` of each set, counterparty and the portfolio, and their totals."""
    names, totals = [], []
    for side, level in enumerate(("netting_set", "counterparty")):
        own, rows = np.unique(np.array([label[side] for label in labels], str), return_inverse=True)
        totals.append(np.zeros((len(own), *by_set.shape[1:])))
        np.add.at(totals[-1], rows, by_set)
        names += [(level, name) for name in own.tolist()]
    table = pd.DataFrame([*names, ("portfolio", "Portfolio")], columns=["level", "name"])
    return table, np.concatenate([*totals, by_set.sum(axis=0, keepdims=True)])


def estimates(sampling: Sampling, sums: Floats, title: str) -> pd.DataFrame:
    """Means and errors of [row, MEASURES, replicate]. `title` has {} for the measure's name."""
    means, errors = sampling.mean(sums) + 0.0, sampling.standard_error(sums)
    columns: dict[str, Floats] = {}
    for position, measure in enumerate(MEASURES):
        name = title.format(measure)
        columns |= {name: means[:, position], f"{name}_se": errors[:, position]}
    return pd.DataFrame(columns)
