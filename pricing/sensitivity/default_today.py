"""The jump to default: what a counterparty's default today would change of each adjustment."""

import numpy as np

from xvacube.pricing.arrays import Floats
from xvacube.pricing.risk.adjustments import Means, Relationship
from xvacube.pricing.risk.bucket_means import mean_loss
from xvacube.pricing.risk.close_out import CloseOut, Contract
from xvacube.pricing.risk.induction_kernels import settlement_loss


def bilateral_jump(contract: Contract, close_out: CloseOut) -> Floats:
    """[path]: the loss against the risk-free value on closing out today, less the adjustment."""
    adjustment, own = contract.adjustment(close_out), contract.induction.positions
    mark = adjustment.today if adjustment.own_mark else np.zeros_like(adjustment.today)
    mark = adjustment.marks[1].today if adjustment.marks else mark
    rates = contract.settlement.rates(bank_defaults=False, counterparty_defaults=True)
    values = own.values[:, 0].astype(np.float64)
    held = own.collateral[:, 0] if len(own.collateral) else 0.0
    claimed = adjustment.claims_value * values
    expected = claimed.mean(axis=1, keepdims=True) - mark.mean()
    losses = settlement_loss(claimed - mark, expected, held, rates, own.initial_margin)
    shares = own.shares[:, 0] if len(own.shares) else 1.0
    return np.asarray(mark + (shares * (losses + values - claimed)).sum(axis=0) - adjustment.today)


def standard_jumps(relationship: Relationship, means: Means, date: int) -> Floats:
    """[2, path]: the CVA becomes the loss on the exposure of a grid's `date`, and the DVA goes."""
    loss = mean_loss(relationship.settlement.standard_rates(bank_defaults=False), means)[date]
    cva, dva = (relationship.standard(means, bank_defaults=ours) for ours in (False, True))
    return np.array([loss - cva.sum(axis=0, dtype=float), -dva.sum(axis=0, dtype=float)])
