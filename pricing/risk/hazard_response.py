"""How a netting set's adjustments respond to a deterministic change in either party's hazard.

The induction is run once forward and once in reverse. The pieces of the settlement formula are
held fixed, so the bilateral CVA is exact to first order. CVA and DVA are exact.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from xvacube.pricing.arrays import Floats
from xvacube.pricing.compiled import compiled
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
from xvacube.pricing.simulation.sampling import Sampling

_STEP = 2.0**-11
"""Of a bucket's hazard, to find the slope of the weights, which are all but linear in it."""


@dataclass(frozen=True)
class HazardResponse:
    """Sums as [party, date, replicate], the bank first.

    `bilateral` is the slope of the bilateral CVA in the hazard of the bucket up to each date.
    `standard` is the slope of the DVA, or the CVA, in the log of survival to each date.
    """

    bilateral: Floats
    standard: Floats

    @classmethod
    def of(
        cls, contract: Contract, rule: Rule, standard_losses: list[Floats], sampling: Sampling
    ) -> Self:
        """For uncorrelated defaults and no replacement.

        `standard_losses` are the discounted losses [date, path] behind the DVA and the CVA.
        """
        induction, (bank, counterparty) = contract.induction, contract.parties
        weights = contract.merged_weights(rule)
        found = induction.roll_back(weights, own_mark=rule == "risky", keep=True)
        raised = ((_raised(bank), counterparty), (bank, _raised(counterparty)))
        moved = [replace(contract, parties=pair).merged_weights(rule)[0] for pair in raised]
        slopes = (np.array(moved) - weights) / _STEP
        out = np.zeros((4, *found.fitted.shape), np.float32)
        _respond(
            induction.amounts(),
            np.concatenate([weights, slopes], dtype=np.float32),
            (found.pathwise, found.fitted, rule == "risky"),
            out,
        )
        out[2:, 1:] = [losses[1:] for losses in standard_losses]
        for losses, party in zip(out[2:], contract.parties, strict=True):
            losses[:-1] = np.diff(losses, axis=0)
            losses[-1] *= -1.0
            losses[:] *= np.exp(-party.cumulative_hazard).astype(np.float32)
        sums = sampling.sums(out)
        return cls(sums[:2], sums[2:])

    def changes(self, party: int, shifts: Floats) -> Floats:
        """[bump, measure, replicate], for changes [bump, date] in a party's cumulative hazard.

        The measures are bilateral CVA, CVA and DVA.
        """
        changes = np.zeros((len(shifts), 3, self.bilateral.shape[2]))
        changes[:, 0] = np.diff(shifts, prepend=0.0) @ self.bilateral[party]
        changes[:, 2 - party] = np.expm1(-shifts) @ self.standard[party]
        return changes


def _raised(party: Party) -> Party:
    steps = np.arange(len(party.cumulative_hazard), dtype=party.cumulative_hazard.dtype)
    return Party(party.cumulative_hazard + _STEP * steps[:, None], party.recovery)


@compiled
def _respond(
    amounts: Amounts, weights: Floats, adjustment: tuple[Floats, Floats, bool], out: Floats
) -> None:
    """Fill `out` with the response to each party's bucket hazard.

    `weights` [3, 5, date, path or 1] has the induction's, then their slope in each hazard.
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
        for party in range(2):
            on_every_path(weights[party + 1], date, w)
            for path in range(paths):
                change[path] = w[0, path] * (mark[path] - a[path])
            for position in range(len(amounts[0])):
                rows = position_rows(amounts, position, date, constants)
                add_losses(w, rows, (mark, expected, 1.0), amounts, change)
            slope = out[party, date]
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
