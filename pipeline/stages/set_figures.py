"""What the valuation stage finds for one netting set."""

from dataclasses import dataclass

from xvacube.pricing.arrays import Floats

ADJUSTMENTS = ("bilateral_cva", "cva", "dva", "colva", "fca", "fba")


@dataclass(frozen=True)
class SetFigures:
    """`sums` is [ADJUSTMENTS, replicate], and `bucket_cva` the estimate [2, date] of each bucket's.

    `compared` has the bilateral CVA's sums under each close-out rule that is compared. `shares` is
    the estimate [2, trade, measure] of each trade's part of the first three adjustments.
    """

    sums: Floats
    bucket_cva: Floats
    compared: Floats
    shares: Floats
