"""How a netting set's adjustments respond to its parties' hazards and recoveries.

The induction is run once forward and once in reverse. The pieces of the settlement formula are
held fixed, so the bilateral CVA is exact to first order.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from xvacube.pricing.arrays import Floats
from xvacube.pricing.compiled import compiled
from xvacube.pricing.risk.adjustments import Means
from xvacube.pricing.risk.bucket_means import mean_loss
from xvacube.pricing.risk.close_out import Contract, Rule
from xvacube.pricing.risk.defaults import Party
from xvacube.pricing.risk.induction_kernels import (
    Amounts,
    add_losses,
    on_every_path,
    position_rows,
    settlement_slopes,
    zeros_and_ones,
)
from xvacube.pricing.risk.settlement import LossRates

_HAZARD_STEP, _RECOVERY_STEP = 2.0**-11, 2.0**-6
"""To find the slopes of a bucket's weights, which are all but linear in both."""


@dataclass(frozen=True)
class CreditResponse:
    """The measures are bilateral CVA, CVA and DVA, and the parties the bank and the counterparty.

    `figures` is [measure, path]. `hazards` [party, measure, date, path] has the slopes in the
    cumulative hazard to each date, and `recoveries` [party, measure, path] those in the recovery.
    `weights` [5, date, path] is the `bilateral` part of the set's `LossWeights`.
    """

    figures: Floats
    hazards: Floats
    recoveries: Floats
    weights: Floats

    @classmethod
    def of(cls, contract: Contract, rule: Rule, means: Means) -> Self:
        """For uncorrelated defaults and no replacement."""
        weights, own_mark = contract.merged_weights(rule), rule == "risky"
        found = contract.induction.roll_back(weights, own_mark=own_mark, keep=True)
        riskier, richer = (
            [move(contract, side) for side in (0, 1)] for move in (_riskier, _richer)
        )
        slopes = np.array([own.merged_weights(rule)[0] for own in (*riskier, *richer)]) - weights
        slopes /= np.repeat([_HAZARD_STEP, _RECOVERY_STEP], 2)[:, None, None, None]
        by_bucket, arriving = np.split(np.zeros((5, *found.fitted.shape), np.float32), [4])
        _respond(
            contract.induction.amounts(),
            np.concatenate([weights, slopes], dtype=np.float32),
            (found.pathwise, found.fitted, own_mark),
            (by_bucket, arriving[0]),
        )
        figures, recoveries = np.zeros((3, len(found.today))), np.zeros((2, 3, len(found.today)))
        hazards = np.zeros((2, 3, *found.fitted.shape), np.float32)
        figures[0], recoveries[:, 0] = found.today, by_bucket[2:].sum(axis=1, dtype=float)
        hazards[:, 0] = -np.diff(by_bucket[:2], axis=1, append=np.float32(0.0))
        for side, party in enumerate(contract.parties):
            rates, more = (
                own.settlement.standard_rates(bank_defaults=not side)
                for own in (contract, richer[side])
            )
            losses, chances = mean_loss(rates, means), party.default_probability
            by_recovery = mean_loss(LossRates(*np.subtract(more, rates) / _RECOVERY_STEP), means)
            figures[2 - side] = (chances * losses).sum(axis=0)
            recoveries[side, 2 - side] = (chances * by_recovery).sum(axis=0)
            steps = np.diff(losses, axis=0, append=np.float32(0.0))
            hazards[side, 2 - side] = -steps * np.exp(-party.cumulative_hazard)
        rates_now = weights[0, 1:] * (arriving / contract.induction.discount)
        return cls(
            figures, hazards, recoveries, np.vstack([rates_now, own_mark * found.fitted[None]])
        )


def _riskier(contract: Contract, side: int) -> Contract:
    """With one party's hazard raised in every bucket."""
    parties, hazard = list(contract.parties), contract.parties[side].cumulative_hazard
    steps = np.arange(len(hazard), dtype=hazard.dtype)[:, None]
    parties[side] = Party(hazard + _HAZARD_STEP * steps, parties[side].recovery)
    return replace(contract, parties=(parties[0], parties[1]))


def _richer(contract: Contract, side: int) -> Contract:
    """With one party's recovery raised."""
    settlement = contract.settlement
    bank, other = (
        replace(own, debt=own.debt + _RECOVERY_STEP * (n == side))
        for n, own in enumerate((settlement.bank, settlement.counterparty))
    )
    return replace(contract, settlement=replace(settlement, bank=bank, counterparty=other))


@compiled
def _respond(
    amounts: Amounts,
    weights: Floats,
    adjustment: tuple[Floats, Floats, bool],
    out: tuple[Floats, Floats],
) -> None:
    """Fill `out` with the response to some changes in each bucket, and to a loss in each.

    `weights` [1 + change, 5, date, path or 1] has the induction's, then their slope in each change.
    """
    (pathwise, fitted, own_mark), discount, initial = adjustment, amounts[4], amounts[5]
    dates, paths = discount.shape
    constants, w = zeros_and_ones(paths), np.empty((5, paths), np.float32)
    response, change = np.ones(paths, np.float32), np.empty(paths, np.float32)
    for date in range(1, dates):
        a, later, earlier = pathwise[date], discount[date], discount[date - 1]
        mark, expected = (a, fitted[date]) if own_mark else (constants[0], constants[0])
        for path in range(paths):
            response[path] *= later[path] / earlier[path]
            out[1][date, path] = response[path]
        for number in range(len(weights) - 1):
            on_every_path(weights[number + 1], date, w)
            for path in range(paths):
                change[path] = w[0, path] * (mark[path] - a[path])
            for position in range(len(amounts[0])):
                rows = position_rows(amounts, position, date, constants)
                add_losses(w, rows, (mark, expected, 1.0), amounts, change)
            slope = out[0][number, date]
            for path in range(paths):
                slope[path] = response[path] * change[path]
        on_every_path(weights[0], date, w)
        change.fill(0.0)
        for position in range(len(amounts[0]) if own_mark else 0):
            worth, held, share, _ = position_rows(amounts, position, date, constants)
            for path in range(paths):
                four = (w[1, path], w[2, path], w[3, path], w[4, path])
                lost, _ = settlement_slopes(worth[path] - expected[path], held[path], four, initial)
                change[path] += share[path] * lost
        for path in range(paths):
            response[path] -= response[path] * (change[path] if own_mark else w[0, path])
