"""Some accounts' values, or paid flows, on any days, with the latest run of days kept."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.revaluation.accounts import Revaluation
from xvacube.pricing.revaluation.parts import Date, Part
from xvacube.pricing.simulation.paths import Paths


@dataclass(frozen=True)
class StoredValues:
    """Values that are known already: by account, float32 [day, path] on some `days`."""

    days: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    accounts: Mapping[int, Floats] = field(default_factory=dict)


@dataclass(eq=False)
class DayRows(ABC):
    """A figure of a revaluation's accounts. `needing` gives those for which a day is wanted.

    `cube` [account, slot, path] has the kept `days` in its `slots`, and rubbish in the rest.
    """

    engine: Revaluation
    paths: Paths
    needing: Callable[[int], Ints]

    def __post_init__(self) -> None:
        self.days: Ints = np.zeros(0, np.int64)
        self.slots: Ints = np.zeros(0, np.int64)
        self.cube: Floats = self._room(0)

    def _room(self, slots: int) -> Floats:
        return np.empty((len(self.engine.accounts), slots, self.paths.count), np.float32)

    @abstractmethod
    def _fill(self, day: int, accounts: Ints, date: Date) -> None:
        """Write some accounts' figure on a day."""

    def _sum(self, parts: Iterable[Part], accounts: Ints, date: Date) -> None:
        date[0][accounts, date[1]] = 0.0
        for part in parts:
            part.add_to(date)

    def on(self, days: Ints) -> Floats:
        """float32 [account, day, path], which holds only for the accounts that need a day."""
        cube, kept = self._room(len(days)), dict(zip(self.days, self.slots, strict=True))
        for row, day in enumerate(days.tolist()):
            if day in kept:
                cube[:, row] = self.cube[:, kept[day]]
            else:
                self._fill(day, self.needing(day), (cube, row))
        return cube

    def keep(self, days: Ints) -> None:
        """Keep these days in place of the others. A day that stays keeps its slot."""
        kept, wanted = (
            dict(zip(self.days.tolist(), self.slots.tolist(), strict=True)),
            days.tolist(),
        )
        staying = [kept[day] for day in wanted if day in kept]
        if len(days) > self.cube.shape[1]:
            cube, self.cube = self.cube, self._room(len(days))
            self.cube[:, staying] = cube[:, staying]
        free = (slot for slot in range(len(days)) if slot not in staying)
        slots = [kept[day] if day in kept else next(free) for day in wanted]
        self.days, self.slots = days, np.array(slots, np.int64)
        for day, slot in zip(wanted, slots, strict=True):
            if day not in kept:
                self._fill(day, self.needing(day), (self.cube, slot))

    def parts(self, day: int) -> Iterable[Part]:
        """What the figures of the accounts that need a day are the sum of."""
        return self.engine.parts(day, self.paths, self.needing(day))


@dataclass(eq=False)
class ValueRows(DayRows):
    """Risk-free values. The parts of the latest are kept too, while they fit in `spare_bytes`."""

    stored: StoredValues
    spare_bytes: int

    def __post_init__(self) -> None:
        super().__post_init__()
        self._parts: dict[int, list[Part]] = {}
        self._unknown = ~np.isin(np.arange(len(self.cube)), list(self.stored.accounts))
        self._dates = {day: date for date, day in enumerate(self.stored.days.tolist())}

    def _fill(self, day: int, accounts: Ints, date: Date) -> None:
        if day in self._dates:
            for account, values in self.stored.accounts.items():
                date[0][account, date[1]] = values[self._dates[day]]
            if len(others := accounts[self._unknown[accounts]]):
                self._sum(self.engine.parts(day, self.paths, others), others, date)
            return
        parts = super().parts(day)
        if sum(part.nbytes for own in self._parts.values() for part in own) < self.spare_bytes:
            parts = self._parts[day] = list(parts)
        self._sum(parts, accounts, date)

    def keep(self, days: Ints) -> None:
        self._parts = {day: own for day, own in self._parts.items() if day in days}
        super().keep(days)

    def parts(self, day: int) -> Iterable[Part]:
        return self._parts.pop(day, None) or super().parts(day)


@dataclass(eq=False)
class FlowRows(DayRows):
    """Each day's net flow, discounted to today. For the accounts `receiving`, only a receipt."""

    receiving: Ints
    numeraire: str

    def _fill(self, day: int, accounts: Ints, date: Date) -> None:
        self._sum(self.parts(day), accounts, date)
        flows = date[0][:, date[1]]
        flows[self.receiving] = np.maximum(flows[self.receiving], 0.0)
        flows[accounts] *= self.paths.nodes.at(self.numeraire, day)
