"""The slopes in some accounts' figures on the days that a walk keeps."""

from collections.abc import Callable

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.revaluation.contributions import MEASURES
from xvacube.pricing.risk.day_rows import DayRows


class DayWeights:
    """Those in some `DayRows`: `cube` [slot, account, measure, path], and the slots `used`."""

    def __init__(self, rows: DayRows, sum_up: Callable[[int, Floats], None]) -> None:
        """`sum_up` is given each day with its slopes, once no more can be added to them."""
        self._rows, self._sum_up = rows, sum_up
        self.cube = np.zeros((0, len(rows.cube), MEASURES, rows.paths.count), np.float32)
        self.used = np.zeros(0, bool)

    def add(self, account: int, slopes: Floats) -> None:
        """Add one account's, as [kept day, measure, path]."""
        self.cube[self._rows.slots, account] += slopes
        self.used[self._rows.slots] = True

    def keep(self, days: Ints) -> None:
        """Sum up those of all other days, and then move the rows on to these."""
        rows, leaving = self._rows, ~np.isin(self._rows.days, days)
        for day, slot in zip(rows.days[leaving].tolist(), rows.slots[leaving], strict=True):
            if self.used[slot]:
                self._sum_up(day, self.cube[slot])
                self.cube[slot, rows.needing(day)], self.used[slot] = 0.0, False
        rows.keep(days)
        if (more := rows.cube.shape[1] - len(self.cube)) > 0:
            cube = self.cube
            self.cube = np.zeros((rows.cube.shape[1], *cube.shape[1:]), np.float32)
            self.used = np.pad(self.used, (0, more))
            self.cube[self.used] = cube[self.used[:-more]]
