"""The exposure profile of a netting set or a counterparty, with its spikes and its peak."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.risk.effective_epe import effective_epe
from xvacube.pricing.risk.profile_kernels import measure
from xvacube.pricing.risk.spells import PERIOD_DATES, Spells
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


@dataclass(frozen=True)
class ProfilePiece:
    """What some periods of the grid give to a profile.

    `daily` [day, 2] has the discounted EPE and ENE of each day that counts, and `ee` the EE's sums
    [day, replicate] on the `early_days`, which cover the first year. `shown` has the figures
    [2, PROFILE] of some days, and `peak` those of `peak_day`. `unexplained` adds up to `roughness`.
    """

    daily: Floats
    early_days: Ints
    ee: Floats
    shown: tuple[Ints, Floats]
    peak_day: int
    peak: Floats
    unexplained: Floats


class ProfileBuilder:
    """Measures exposures a stretch at a time. Only rows that may hold the peak are sorted."""

    def __init__(self, grid: Ints, last_day: int, sampling: Sampling, quantile: float) -> None:
        self._terms = grid, PERIOD_DATES, last_day, sampling.replicate_sizes, quantile
        self._running = np.zeros((3, 2)), np.full(1, -1), np.zeros((2, len(PROFILE)))
        self._daily: list[Floats] = []
        none: Floats = np.zeros((0, len(sampling.replicate_sizes)))
        self._early = [(grid[:0], none)]
        self._shown: list[tuple[Ints, Floats]] = []

    def add(self, spells: Spells, exposures: Exposures, discount: Floats) -> None:
        """`discount` has the discount factors [day, path] of the stretch."""
        claims, none = exposures.claims, exposures.claims[:0]
        debts = none if exposures.debts is claims else exposures.debts
        rows = claims, debts, exposures.known_claims, *(exposures.collateralised or (none, none))
        daily, ee, days, figures = measure(spells, rows, discount, self._terms, self._running)
        self._daily.append(daily)
        self._shown.append((days, figures))
        grid = self._terms[0]
        if grid[max(spells.bucket[0] - 1, 0)] < DAYS_PER_YEAR:
            self._early.append((spells.days, ee))

    def piece(self) -> ProfilePiece:
        """All that has been added, which must be something."""
        carried, peak_day, peak = self._running
        early_days, ee = map(np.concatenate, zip(*self._early, strict=True))
        days, figures = map(np.concatenate, zip(*self._shown, strict=True))
        daily = np.concatenate(self._daily)
        return ProfilePiece(
            daily, early_days, ee, (days, figures), int(peak_day[0]), peak, carried[2]
        )


def join_pieces(
    pieces: Sequence[ProfilePiece], days: Ints, sampling: Sampling, today: Floats | None
) -> Profile:
    """The profile of a whole life, from its pieces in order. It has rows for `days` at least.

    `today` [PROFILE] replaces the first figures, where they are known in float64.
    """
    best = max(pieces, key=lambda piece: piece.peak[0, _PFE])
    peak_day, shown = best.peak_day, np.concatenate([piece.shown[0] for piece in pieces])
    days = np.unique(np.concatenate([days, shown, [peak_day]]))
    figures = np.zeros((len(days), 2, len(PROFILE)))
    figures[days.searchsorted(peak_day)] = best.peak
    figures[days.searchsorted(shown)] = np.concatenate([piece.shown[1] for piece in pieces])
    if today is not None:
        figures[0] = today, np.zeros_like(today)
    if figures[0, 0, _PFE] > figures[days.searchsorted(peak_day), 0, _PFE]:
        peak_day = 0
    early_days = np.concatenate([piece.early_days for piece in pieces])
    effective = effective_epe(early_days, np.concatenate([piece.ee for piece in pieces]), sampling)
    summary = np.column_stack([effective, figures[days.searchsorted(peak_day), :, _PFE]])
    whole = np.sum([piece.daily.sum(axis=0) for piece in pieces], axis=0).max()
    unexplained = np.sum([piece.unexplained for piece in pieces], axis=0).max()
    roughness = float(0.5 * unexplained / whole) if whole else 0.0
    return Profile(days, np.moveaxis(figures, 0, 2).copy(), summary, peak_day, roughness)
