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
from xvacube.pricing.risk.induction_kernels import InitialMargin, settlement_loss, settlement_slopes
from xvacube.pricing.risk.settlement import LossRates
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
        cls, contract: Contract, rule: Rule, standard_rates: list[LossRates], sampling: Sampling
    ) -> Self:
        """For uncorrelated defaults and no replacement. The rates are the DVA's and the CVA's."""
        induction, (bank, counterparty) = contract.induction, contract.parties
        state, weights = induction.state, contract.merged_weights(rule)
        found = induction.roll_back(weights, own_mark=rule == "risky", keep=True)
        raised = ((_raised(bank), counterparty), (bank, _raised(counterparty)))
        moved = [replace(contract, parties=pair).merged_weights(rule)[0] for pair in raised]
        slopes = (np.array(moved) - weights) / _STEP
        out = np.zeros((4, *state.value.shape), np.float32)
        _respond(
            (
                state.value,
                induction.realised,
                state.collateral,
                induction.discount,
                state.initial_margin,
            ),
            np.concatenate([weights, slopes], dtype=np.float32),
            (found.pathwise, found.fitted, rule == "risky"),
            np.array(standard_rates, np.float32),
            out,
        )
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
def _spread(weights: Floats, date: int, out: Floats) -> None:
    """One date's weights, on every path."""
    for part in range(3):
        for row in range(5):
            source, target = weights[part, row, date], out[part, row]
            if len(source) == 1:
                target.fill(source[0])
            else:
                for path in range(len(target)):
                    target[path] = source[path]


@compiled
def _respond(
    amounts: tuple[Floats, Floats, Floats, Floats, InitialMargin],
    weights: Floats,
    adjustment: tuple[Floats, Floats, bool],
    rates: Floats,
    out: Floats,
) -> None:
    """Fill `out` with the response to each party's bucket hazard, then each one's standard loss.

    `weights` [3, 5, date, path or 1] has the induction's, then their slope in each hazard.
    """
    value, realised, collateral, discount, initial = amounts
    pathwise, fitted, own_mark = adjustment
    paths = value.shape[1]
    nothing, spread = np.zeros(paths, np.float32), np.empty((3, 5, paths), np.float32)
    response = np.ones(paths, np.float32)
    for date in range(1, len(value)):
        _spread(weights, date, spread)
        worth, paid, a = value[date], realised[date], pathwise[date]
        held = collateral[date] if len(collateral) else nothing
        mark, expected = (a, fitted[date]) if own_mark else (nothing, nothing)
        later, earlier = discount[date], discount[date - 1]
        for path in range(paths):
            response[path] *= later[path] / earlier[path]
        for party in range(2):
            w, slope, standard = spread[party + 1], out[party, date], out[party + 2, date]
            for path in range(paths):
                loss = settlement_loss(
                    paid[path] - mark[path],
                    worth[path] - expected[path],
                    held[path],
                    (w[1, path], w[2, path], w[3, path], w[4, path]),
                    initial,
                )
                slope[path] = response[path] * (w[0, path] * (mark[path] - a[path]) + loss)
            own = (rates[party, 0], rates[party, 1], rates[party, 2], rates[party, 3])
            for path in range(paths):
                loss = settlement_loss(worth[path], worth[path], held[path], own, initial)
                standard[path] = later[path] * loss
        w = spread[0]
        for path in range(paths):
            four = (w[1, path], w[2, path], w[3, path], w[4, path])
            lost, _ = settlement_slopes(worth[path] - expected[path], held[path], four, initial)
            response[path] -= response[path] * (lost if own_mark else w[0, path])
