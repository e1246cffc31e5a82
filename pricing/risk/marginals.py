"""How a netting set's adjustments respond to its value and collateral on each date and path.

Both are float32 [date, measure, path], with the measures bilateral CVA, CVA and DVA. The pieces
of the settlement formula are held fixed, which is exact to first order.
"""

from dataclasses import dataclass

import numpy as np

from xvacube.pricing.arrays import Floats
from xvacube.pricing.compiled import compiled
from xvacube.pricing.revaluation.contributions import MEASURES
from xvacube.pricing.risk.induction import Adjustment, Induction
from xvacube.pricing.risk.induction_kernels import InitialMargin, settlement_slopes
from xvacube.pricing.risk.settlement import LossRates


@dataclass(frozen=True)
class Marginals:
    """`collateral` has no dates where the set has none."""

    value: Floats
    collateral: Floats

    @classmethod
    def of(cls, induction: Induction, adjustment: Adjustment) -> "Marginals":
        """With the bilateral CVA filled in, by running its induction in reverse."""
        state = induction.state
        dates, paths = state.value.shape
        found = cls(
            *(np.zeros((n, MEASURES, paths), np.float32) for n in (dates, len(state.collateral)))
        )
        pushes = {id(adjustment): np.ones((1, paths), np.float32)}
        level = [adjustment]
        while level:  # a contract's marks are all one replacement further on
            for contract in level:
                found._push_through(induction, contract, pushes)
            level = list({id(mark): mark for contract in level for mark in contract.marks}.values())
        return found

    def _push_through(
        self, induction: Induction, contract: Adjustment, pushes: dict[int, Floats]
    ) -> None:
        state, push = induction.state, pushes[id(contract)]
        if contract.weights is None:
            if contract.pathwise is induction.realised:  # worthless: its adjustment is the value
                self.value[:, 0] += push
            return
        marks = np.zeros((len(contract.weights), 1, push.shape[1]), np.float32)
        if contract.own_mark:
            marks = contract.fitted[None]
        elif contract.marks:
            marks = np.array([mark.fitted for mark in contract.marks])
        onward = np.zeros((len(contract.marks), *state.value.shape), np.float32)
        amounts = (state.value, state.collateral, induction.discount, state.initial_margin)
        _reverse(
            amounts,
            contract.weights,
            (marks, contract.own_mark),
            push,
            (self.value, self.collateral, onward),
        )
        for mark, pushed in zip(contract.marks, onward, strict=True):
            pushes[id(mark)] = pushes.get(id(mark), 0.0) + pushed

    def add_default(
        self, measure: int, induction: Induction, probability: Floats, rates: LossRates
    ) -> None:
        """Fill in a market-standard measure: the discounted loss times a default's probability."""
        state = induction.state
        amounts = (state.value, state.collateral, induction.discount, state.initial_margin)
        chances = np.ascontiguousarray(probability, np.float32)
        _weigh_default(
            amounts, chances, np.array(rates, np.float32), measure, (self.value, self.collateral)
        )

    def trace_margin(self, collateral: Floats, growth: Floats, terms: tuple[float, ...]) -> None:
        """Turn `collateral` into the response to the value that the margin was called on.

        The margin is taken as a share of that value. `terms` are the lock-up margin, then each
        party's threshold and what it posts for a unit of credit.
        """
        _trace_margin(self.collateral, collateral, growth, np.array(terms, np.float32))


@compiled
def _trace_margin(weights: Floats, collateral: Floats, growth: Floats, terms: Floats) -> None:
    lockup, theirs, their_unit, ours, our_unit = terms[0], terms[1], terms[2], terms[3], terms[4]
    share = np.empty(weights.shape[2], np.float32)
    for date in range(len(weights)):
        held, grown = collateral[date], growth[date]
        for path in range(len(share)):
            margin = held[path] - lockup
            unit = grown[path] * (their_unit if margin > 0.0 else our_unit)
            whole = abs(margin) + (theirs if margin > 0.0 else ours) * unit
            share[path] = unit * abs(margin) / whole if margin != 0.0 else np.float32(0.0)
        for measure in range(MEASURES):
            row = weights[date, measure]
            for path in range(len(share)):
                row[path] *= share[path]


@compiled
def _widened(row: Floats, spare: Floats) -> Floats:
    if len(row) > 1:
        return row
    spare.fill(row[0])
    return spare


@compiled
def _weigh_default(
    amounts: tuple[Floats, Floats, Floats, InitialMargin],
    chances: Floats,
    rates: Floats,
    measure: int,
    out: tuple[Floats, Floats],
) -> None:
    value, collateral, discount, initial = amounts
    paths = value.shape[1]
    nothing, spare, unused = (
        np.zeros(paths, np.float32),
        np.empty(paths, np.float32),
        np.empty(paths, np.float32),
    )
    four = (rates[0], rates[1], rates[2], rates[3])
    for date in range(1, len(value)):
        held = collateral[date] if len(collateral) else nothing
        by_value, by_held = (
            out[0][date, measure],
            out[1][date, measure] if len(collateral) else unused,
        )
        chance, worth, factor = _widened(chances[date], spare), value[date], discount[date]
        for path in range(paths):
            in_mark, in_held = settlement_slopes(worth[path], held[path], four, initial)
            by_value[path] = chance[path] * factor[path] * in_mark
            by_held[path] = -chance[path] * factor[path] * in_held


@compiled
def _reverse(
    amounts: tuple[Floats, Floats, Floats, InitialMargin],
    weights: Floats,
    marks: tuple[Floats, bool],
    push: Floats,
    out: tuple[Floats, Floats, Floats],
) -> None:
    """Carry the result's response to one contract's adjustment forward in time.

    `push` is the part of that response which comes from outside the contract, by date.
    """
    (value, collateral, discount, initial), (fitted, own_mark) = amounts, marks
    paths = value.shape[1]
    nothing, spare = np.zeros(paths, np.float32), np.empty((5, paths), np.float32)
    response, arriving = push[0].copy(), nothing.copy()
    unused, unsent = nothing.copy(), nothing.copy()
    for date in range(1, len(value)):
        later, earlier, worth = discount[date], discount[date - 1], value[date]
        pushed = push[date] if len(push) > 1 else nothing
        for path in range(paths):
            arriving[path] = response[path] * later[path] / earlier[path]
            response[path] = arriving[path] + pushed[path]
        held = collateral[date] if len(collateral) else nothing
        by_value, by_held = out[0][date, 0], out[1][date, 0] if len(collateral) else unused
        for event in range(len(weights)):
            w, expected = weights[event], fitted[event, date % fitted.shape[1]]
            chance, a = _widened(w[0, date], spare[0]), _widened(w[1, date], spare[1])
            b, c, d = (
                _widened(w[2, date], spare[2]),
                _widened(w[3, date], spare[3]),
                _widened(w[4, date], spare[4]),
            )
            onward = out[2][event, date] if len(out[2]) else unsent
            for path in range(paths):
                rates = (a[path], b[path], c[path], d[path])
                in_mark, in_held = settlement_slopes(
                    worth[path] - expected[path], held[path], rates, initial
                )
                by_value[path] += arriving[path] * in_mark
                by_held[path] -= arriving[path] * in_held
                response[path] -= arriving[path] * (in_mark if own_mark else chance[path])
                onward[path] = arriving[path] * (chance[path] - in_mark)
