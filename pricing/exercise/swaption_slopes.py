"""The slopes of swaptions' values on paths, with each path's choices held fixed."""

from collections.abc import Iterator

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.claims.slopes import Slope, TabledSlopes
from xvacube.pricing.exercise.replica import Replica
from xvacube.pricing.exercise.swaption_rows import ExercisedOptions, HeldOptions
from xvacube.pricing.revaluation.accounts import held_families
from xvacube.pricing.revaluation.instalments import entries_in
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Paths


class SwaptionSlopes(ExercisedOptions):
    """The `SlopeRows` of `SwaptionValues`."""

    def __init__(
        self, held: HeldOptions, economy: Economy, paid: bool, replicas: list[Replica]
    ) -> None:
        super().__init__(held, economy)
        self._paid, self._replicas, self._swaps = paid, replicas, []
        if self._physical:
            positions = self._tranche_positions()
            self._swaps = [
                (
                    positions[:, numbers].tocsc(),
                    family,
                    own,
                    family.value_slopes(own, economy, paid),
                )
                for family, numbers, own in held_families(held.swaps, positions)
            ]

    def __call__(self, which: Ints, day: int, paths: Paths) -> list[Slope | TabledSlopes]:
        options, slots, counted, slopes = (
            self._held.numbers.searchsorted(which),
            list[int](),
            [],
            [],
        )
        for slot, option in enumerate(options.tolist()):
            for tables, flags in self._states(option, day, self._exercised_on(paths)[option]):
                if flags.any():
                    slopes += self._replicas[option].slopes(tables, len(slots))
                    slots.append(slot)
                    counted.append(flags)
        tabled = [TabledSlopes(np.array(slots), np.array(counted), slopes)] if slopes else []
        return [*tabled, *self._live_coupons(options, day, paths)]

    def _states(self, option: int, day: int, exercised: Ints) -> Iterator[tuple[Floats, Flags]]:
        """The tables of an option in each state that it may be in, with the paths where it is."""
        replica, cash = self._replicas[option], self._held.cash[option]
        upcoming = int(replica.days.searchsorted(day))
        if upcoming and not cash:
            whole, first = exercised < day, self._firsts[option]
            for number in range(first + 1, first + upcoming):
                if self._held.cutoffs[number] >= day + self._paid:
                    whole &= ~(chosen := exercised == self._days[number])
                    yield replica.delivered(number - first, day, day + self._paid), chosen
            yield replica.delivered(0, day, day + self._paid), whole
        if day in replica.days:
            waiting, taken = replica.choices(upcoming)
            yield waiting, exercised > day
            if not (cash and self._paid):
                yield taken, exercised == day
        elif upcoming < len(replica.days):
            yield replica.before(upcoming, day), exercised > day

    def _live_coupons(self, options: Ints, day: int, paths: Paths) -> Iterator[Slope]:
        """Those of the swaps that were entered before a day."""
        slots = np.full(len(self._replicas), -1)
        slots[options] = np.where(self._days[self._firsts[options]] < day, range(len(options)), -1)
        for positions, family, held, slopes in self._swaps:
            live = held[(family.live[held] <= day) & (day <= family.pay[held] - self._paid)]
            entries, claims = entries_in(positions, live)
            if (wanted := slots[self._owners[positions.indices[entries]]] >= 0).any():
                entries, (used, claims) = (
                    entries[wanted],
                    np.unique(claims[wanted], return_inverse=True),
                )
                exercises, sizes = positions.indices[entries], positions.data[entries, None]
                holders, last = self._owners[exercises], np.minimum(self._days[exercises], day - 1)
                entered = self._exercised_on(paths)[holders] <= last[:, None]
                factors = sizes.astype(np.float32) * entered
                for slope in slopes(live[used], day, paths):
                    assert isinstance(slope, Slope)
                    yield slope.spread(claims, factors)._replace(slots=slots[holders])
