"""What the last stage finds for one netting set."""

from dataclasses import dataclass, replace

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
ADJUSTMENTS = ("bilateral_cva", "cva", "dva", "colva", "fca", "fba")
_UNDISCOUNTED = ("ee", "pfe", "uncollateralised_ee", "uncollateralised_pfe")


@dataclass(frozen=True)
class SetFigures:
    """`profile` is [PROFILE, date] and `sums` is [ADJUSTMENTS, replicate].

    `compared` has the bilateral CVA's sums under each close-out rule that is compared, and
    `shares` each trade's part of the first three adjustments. The first of a counterparty's
    several sets carries `joint_profile`: the EE and PFE of their summed exposure.
    """

    profile: Floats
    sums: Floats
    compared: Floats
    correlation_feasible: bool
    shares: Floats
    joint_profile: Floats

    def with_exposure_of(self, other: "SetFigures") -> "SetFigures":
        """These figures, with the EE and PFE of a simulation under another measure."""
        profile = np.where(np.isin(PROFILE, _UNDISCOUNTED)[:, None], other.profile, self.profile)
        return replace(self, profile=profile, joint_profile=other.joint_profile)
