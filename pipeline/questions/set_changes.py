"""The changes in some netting sets' adjustments."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from xvacube.pricing.arrays import Floats, Ints


class SetChanges(NamedTuple):
    """Positions of `sets`, and their sums [set, measure, replicate]. Other sets do not change."""

    sets: Ints
    sums: Floats

    @classmethod
    def added_up(cls, parts: Sequence["SetChanges"]) -> "SetChanges":
        """With each set once, ascending."""
        if not (parts := [own for own in parts if len(own.sets)]):
            return cls(np.zeros(0, np.int64), np.zeros((0, 1, 1)))
        sets, rows = np.unique(np.concatenate([own.sets for own in parts]), return_inverse=True)
        sums = np.zeros((len(sets), *parts[0].sums.shape[1:]))
        np.add.at(sums, rows, np.concatenate([own.sums for own in parts]))
        return cls(sets, sums)

    def without(self, sets: Collection[int]) -> "SetChanges":
        kept = ~np.isin(self.sets, list(sets))
        return SetChanges(self.sets[kept], self.sums[kept])

    def times(self, factor: float) -> "SetChanges":
        return SetChanges(self.sets, factor * self.sums)
