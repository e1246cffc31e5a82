"""How paths are grouped, and the standard errors that follow from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.compiled import compiled

BLOCK_PATHS = 1024
_LEAST_REPLICATES = 8


@dataclass(frozen=True)
class Sampling:
    """Paths come in blocks of 1,024, the unit of work and of storage.

    A replicate is one scrambled Sobol sequence. Replicates are independent, so the spread of
    their means is an honest error. A replicate is a whole block, or a smaller power of two where
    that is needed to have at least eight.
    """

    paths: int
    seed: int

    @property
    def blocks(self) -> int:
        return -(-self.paths // BLOCK_PATHS)

    @property
    def replicate_paths(self) -> int:
        return min(BLOCK_PATHS, 1 << ((self.paths // _LEAST_REPLICATES).bit_length() - 1))

    @cached_property
    def replicate_sizes(self) -> Ints:
        return np.diff(np.append(np.arange(0, self.paths, self.replicate_paths), self.paths))

    @property
    def degrees_of_freedom(self) -> int:
        """Of the Student's t law that turns a standard error into an interval."""
        return len(self.replicate_sizes) - 1

    def paths_of(self, blocks: range) -> slice:
        return slice(blocks.start * BLOCK_PATHS, min(blocks.stop * BLOCK_PATHS, self.paths))

    def sums(self, values: Floats) -> Floats:
        """Sum [..., path] over each replicate. The paths must start at a block's first."""
        rows = np.ascontiguousarray(values).reshape(-1, values.shape[-1])
        sums = _sum_runs(rows, self.replicate_paths)
        return sums.reshape(*values.shape[:-1], sums.shape[1])

    def mean(self, sums: Floats) -> Floats:
        """The mean over all paths, from sums [..., replicate]."""
        return np.asarray(sums.sum(axis=-1) / self.paths)

    def standard_error(self, sums: Floats) -> Floats:
        """The standard error of `mean`."""
        sizes = self.replicate_sizes
        deviations = sums - self.mean(sums)[..., None] * sizes
        spread = (deviations**2).sum(axis=-1) * len(sizes) / self.degrees_of_freedom
        return np.asarray(np.sqrt(spread) / self.paths)

    def estimate(self, sums: Floats) -> Floats:
        """[2, ...]: `mean`, and then its standard error."""
        return np.array([self.mean(sums), self.standard_error(sums)])


@compiled
def _sum_runs(rows: Floats, size: int) -> Floats:
    sums = np.zeros((len(rows), -(-rows.shape[1] // size)))
    for row in range(len(rows)):
        for run in range(sums.shape[1]):
            own, total = rows[row, run * size : (run + 1) * size], 0.0
            for path in range(len(own)):
                total += own[path]
            sums[row, run] = total
    return sums
