"""The rows of all the legs of a file, by column."""

from array import array
from collections import defaultdict
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xvacube.data.ore.record import LegCell


class LegCells:
    """`owners` has each row's trade, by position. Only the cells that are filled take room."""

    def __init__(self) -> None:
        self.owners = array("q")
        self._rows: dict[str, array[int]] = defaultdict(lambda: array("q"))
        self._numbers: dict[str, array[float]] = defaultdict(lambda: array("d"))
        self._texts: dict[str, list[str]] = defaultdict(list)

    def add(self, owner: int, rows: list[dict[str, LegCell]]) -> None:
        for place, row in enumerate(rows, len(self.owners)):
            self.owners.append(owner)
            for column, cell in row.items():
                if cell is None:
                    continue
                self._rows[column].append(place)
                if isinstance(cell, str):
                    self._texts[column].append(cell)
                else:
                    number = cell.toordinal() if isinstance(cell, date) else cell
                    self._numbers[column].append(number)

    def joined_to(self, column: str, earlier: NDArray[Any]) -> NDArray[Any]:
        """A column of other rows, and then ours. Dates are ordinals."""
        texts = earlier.dtype == object
        own = np.full(len(self.owners), "" if texts else np.nan, earlier.dtype)
        if column in self._rows:
            own[self._rows[column]] = (self._texts if texts else self._numbers)[column]
        return np.concatenate([earlier, own])
