"""What the last stage finds for one netting set."""

from dataclasses import dataclass, field, replace

import numpy as np

from xvacube.pricing.arrays import Floats

PROFILE = (
    "discounted_epe",
    "discounted_ene",
    "ee",
    "pfe",
    "collateral",
    "uncollateralised_ee",
    "uncollateralised_pfe",
    "bucket_cva",
)
SUMMARY = ("effective_epe", "peak_pfe")
ADJUSTMENTS = ("bilateral_cva", "cva", "dva", "colva", "fca", "fba")
_UNDISCOUNTED = ("ee", "pfe", "uncollateralised_ee", "uncollateralised_pfe")


@dataclass(frozen=True)
class SetFigures:
    """`profile` is [2, PROFILE, date] and `summary` [2, SUMMARY]: figures, then their errors.

    `sums` is [ADJUSTMENTS, replicate]. `compared` has the bilateral CVA's sums under each
    close-out rule that is compared, and `shares` each trade's part of the first three adjustments.
    The first of a counterparty's several sets carries the EE and PFE of their summed exposure in
    `joint_profile`, with its `joint_summary`.
    """

    profile: Floats
    summary: Floats
    sums: Floats
    compared: Floats
    correlation_feasible: bool
    shares: Floats
    joint_profile: Floats = field(default_factory=lambda: np.zeros((2, 2, 0)))
    joint_summary: Floats = field(default_factory=lambda: np.zeros((2, 0)))

    def with_exposure_of(self, other: "SetFigures") -> "SetFigures":
        """These figures, with the EE and PFE of a simulation under another measure."""
        profile = np.where(np.isin(PROFILE, _UNDISCOUNTED)[:, None], other.profile, self.profile)
        return replace(
            self,
            profile=profile,
            summary=other.summary,
            joint_profile=other.joint_profile,
            joint_summary=other.joint_summary,
        )
