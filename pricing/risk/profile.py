"""The exposure profile of a netting set or a counterparty, with its spikes and its peak."""

from dataclasses import dataclass, replace

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.compiled import compiled
from xvacube.pricing.risk.exposure import (
    effective_epe,
    exposure_sums,
    may_exceed,
    potential_future_exposure,
)
from xvacube.pricing.risk.spells import Clock, Spells
from xvacube.pricing.simulation.sampling import Sampling

PROFILE = (
    "discounted_epe",
    "discounted_ene",
    "ee",
    "pfe",
    "collateral",
    "uncollateralised_ee",
    "uncollateralised_pfe",
)
SUMMARY = ("effective_epe", "peak_pfe")
_UNDISCOUNTED = ("ee", "pfe", "uncollateralised_ee", "uncollateralised_pfe")
_PFE = PROFILE.index("pfe")
_VISIBLE = 0.1
"""Of the highest EPE or ENE so far: a distance from the chart's line that earns a day a row."""
_NOISE = 4.0
"""In standard errors."""
_MOST_CORNERS = 4
"""In one bucket. They are enough to draw one spike."""


@dataclass(frozen=True)
class Profile:
    """`figures` is [2, PROFILE, day] and `summary` [2, SUMMARY]: figures, then their errors.

    The `days` are the grid's, those around spikes, the last, and the `peak_day` of the PFE.
    `roughness` is the most, as a share of the mean exposure, that interpolating between market
    days may be off where the two differ by more than noise and steady growth.
    """

    days: Ints
    figures: Floats
    summary: Floats
    peak_day: int
    roughness: float

    def with_exposure_of(self, other: "Profile") -> "Profile":
        """With the EE and PFE of a simulation under another measure, and so on its days.

        On a spike that only the other shows, the figures that stay are interpolated.
        """
        if other is self:
            return self
        kept = [[np.interp(other.days, self.days, row) for row in own] for own in self.figures]
        figures = np.where(np.isin(PROFILE, _UNDISCOUNTED)[:, None], other.figures, kept)
        return replace(other, figures=figures)


@dataclass(frozen=True)
class Exposures:
    """float32 [row, path]: what is owed to the bank where positive, and by it where negative.

    `expected_claims` is what is known of `claims` on its day, if that is less than all.
    `collateralised` is a netted set's value and collateral, if it has any.
    """

    claims: Floats
    debts: Floats
    expected_claims: Floats | None = None
    collateralised: tuple[Floats, Floats] | None = None

    @property
    def known_claims(self) -> Floats:
        return self.claims if self.expected_claims is None else self.expected_claims


class ProfileBuilder:
    """Measures exposures a stretch at a time. Only rows that may hold the peak are sorted."""

    def __init__(self, clock: Clock, last_day: int, sampling: Sampling, quantile: float) -> None:
        self._last_day, self._by_day, self._unexplained = last_day, clock.by_day, np.zeros(2)
        self._grid, self._sampling, self._quantile = clock.grid.days, sampling, quantile
        self._days: list[Ints] = []
        self._sums: list[Floats] = []
        self._shown: dict[int, Floats] = {}
        self._peak: tuple[int, Floats] | None = None
        self._before, self._highest = np.zeros(2), np.full(2, 1e-30)

    def add(self, spells: Spells, exposures: Exposures, discount: tuple[Floats, Ints]) -> None:
        """`discount` has the discount factors of some market days, and each row's place there."""
        sampling = self._sampling
        sums = exposure_sums(exposures.claims, discount, sampling)
        if exposures.debts is not exposures.claims:
            sums[:, 1] = exposure_sums(exposures.debts, discount, sampling)[:, 1]
        self._unexplained += self._sudden_changes(spells, sums[:, :2])
        sums = spells.on_days(sums)
        self._days.append(spells.days)
        self._sums.append(sums)
        shown = self._worth_showing(spells.days, sums[:, :2].sum(axis=2))
        figures = self._measure(spells, exposures, sums, shown)
        self._shown |= zip(spells.days[shown].tolist(), np.moveaxis(figures, 2, 0), strict=True)
        if len(shown):
            best = int(figures[0, _PFE].argmax())
            self._raise_peak(int(spells.days[shown[best]]), figures[:, :, best])
        level = self._peak[1][0, _PFE] if self._peak else 0.0
        high = may_exceed(exposures.known_claims, level, self._quantile)
        if len(rivals := np.flatnonzero(high[spells.early] | high[spells.late])):
            best = rivals[self._quantiles(spells, exposures.known_claims, rivals)[0].argmax()]
            figures = self._measure(spells, exposures, sums, np.array([best]))
            self._raise_peak(int(spells.days[best]), figures[:, :, 0])

    def _sudden_changes(self, spells: Spells, sums: Floats) -> Floats:
        """For the EPE and the ENE, summed over days: how far the same claims' two ends differ.

        A diffusion grows by half the share of time that has passed, so the whole share is allowed.
        """
        between = np.flatnonzero(spells.early != spells.late)
        if not len(between):
            return np.zeros(2)
        early, late = spells.early[between], spells.late[between]
        firsts = np.flatnonzero(np.diff(spells.market[late], prepend=-1))
        before, after = (np.add.reduceat(sums[rows], firsts) for rows in (early, late))
        change, error = self._sampling.estimate(after - before)
        passed = 1.0 - spells.market[early[firsts]] / spells.market[late[firsts]]
        steady = passed[:, None] * self._sampling.mean(np.maximum(before, after))
        return np.maximum(np.abs(change) - _NOISE * error - steady, 0.0).sum(axis=0)

    def _raise_peak(self, day: int, figures: Floats) -> None:
        if self._peak is None or figures[0, _PFE] > self._peak[1][0, _PFE]:
            self._peak = day, figures

    def _worth_showing(self, days: Ints, sizes: Floats) -> Ints:
        """The grid's dates, and the days between them that a chart needs to show the jumps.

        `sizes` is [day, 2]: the discounted EPE and ENE.
        """
        self._highest = np.maximum(self._highest, sizes.max(axis=0))
        on_grid = self._grid[self._grid.searchsorted(days)] == days
        kept = np.concatenate([[True], on_grid[:-1], [True]])
        _keep_corners(np.vstack([self._before, sizes]) / self._highest, kept)
        kept[-1] = on_grid[-1] or days[-1] == self._last_day
        self._before = sizes[-1]
        return np.flatnonzero(kept[1:])

    def _quantiles(self, spells: Spells, exposure: Floats, picked: Ints) -> Floats:
        """The PFE's estimate [2, day] on some of the days."""
        rows = np.union1d(spells.early[picked], spells.late[picked])
        by_row = np.zeros((len(exposure), 2))
        by_row[rows] = potential_future_exposure(exposure[rows], self._quantile, self._sampling).T
        return spells.on_days(by_row, picked).T

    def _means(self, spells: Spells, amounts: Floats, picked: Ints, floor: float) -> Floats:
        """The estimate [2, day] of the mean of max(amounts, floor) on some of the days."""
        rows = np.union1d(spells.early[picked], spells.late[picked])
        by_row = np.zeros((len(amounts), len(self._sampling.replicate_sizes)))
        by_row[rows] = self._sampling.sums(np.maximum(amounts[rows], floor))
        return self._sampling.estimate(spells.on_days(by_row, picked))

    def _measure(self, spells: Spells, exposures: Exposures, sums: Floats, picked: Ints) -> Floats:
        """[2, PROFILE, day]."""
        if not len(picked):
            return np.zeros((2, len(PROFILE), 0))
        epe, ene, ee = self._sampling.estimate(sums[picked]).transpose(2, 0, 1)
        pfe = self._quantiles(spells, exposures.known_claims, picked)
        gross = [np.zeros_like(ee), ee, pfe]
        if exposures.collateralised:
            value, held = exposures.collateralised
            gross = [
                self._means(spells, held, picked, -np.inf),
                self._means(spells, value, picked, 0.0),
                self._quantiles(spells, value, picked),
            ]
        return np.stack([epe, ene, ee, pfe, *gross], axis=1)

    def daily_means(self) -> Floats:
        """[2, day]: the discounted EPE and ENE on each day that was added."""
        return self._sampling.mean(np.concatenate(self._sums)[:, :2]).T

    def profile(self, today: Floats | None = None) -> Profile:
        """`today` [PROFILE] replaces the first figures, where they are known in float64."""
        assert self._peak is not None
        peak_day, peak = self._peak
        if today is not None:
            self._shown[0] = np.array([today, np.zeros_like(today)])
        shown = {peak_day: peak} | self._shown
        if shown[0][0, _PFE] > shown[peak_day][0, _PFE]:
            peak_day = 0
        settled = [min(self._last_day + 1, int(self._grid[-1]))] * self._by_day
        days, nothing = np.union1d(self._grid, [*shown, *settled]), np.zeros((2, len(PROFILE)))
        figures = np.stack([shown.get(day, nothing) for day in days.tolist()], axis=2)
        ee = np.concatenate(self._sums)[:, 2]
        effective = effective_epe(np.concatenate(self._days), ee, self._sampling)
        summary = np.column_stack([effective, shown[peak_day][:, _PFE]])
        whole = self.daily_means().sum(axis=1).max()
        roughness = float(0.5 * self._unexplained.max() / whole) if whole else 0.0
        return Profile(days, figures, summary, peak_day, roughness)


@compiled
def _keep_corners(sizes: Floats, kept: Flags) -> None:
    """Between each two days that are kept, keep those that lie furthest from the line so far."""
    ends = np.flatnonzero(kept)
    for bucket in range(len(ends) - 1):
        for _ in range(_MOST_CORNERS):
            left, furthest, distance = ends[bucket], -1, _VISIBLE
            for right in range(left + 1, ends[bucket + 1] + 1):
                if kept[right]:
                    for day in range(left + 1, right):
                        share = (day - left) / (right - left)
                        for side in range(2):
                            line = sizes[left, side] * (1 - share) + sizes[right, side] * share
                            if abs(sizes[day, side] - line) > distance:
                                furthest, distance = day, abs(sizes[day, side] - line)
                    left = right
            if furthest < 0:
                break
            kept[furthest] = True
