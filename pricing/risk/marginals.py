"""How the bilateral CVA responds to a netting set's positions: its induction, run in reverse.

The pieces of the settlement formula are held fixed, which is exact to first order.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from xvacube.pricing.arrays import Floats
from xvacube.pricing.compiled import compiled
from xvacube.pricing.risk.induction import Adjustment, Induction
from xvacube.pricing.risk.induction_kernels import (
    Amounts,
    on_every_path,
    position_rows,
    settlement_slopes,
    side_rate,
    zeros_and_ones,
)


@dataclass(frozen=True)
class Marginals:
    """The slopes in the discounted value and collateral, as float32 [position, date, path].

    They are those of each of the `BucketPositions`, were it to stand for its whole bucket.
    `collateral` has no positions where the induction has none.
    """

    value: Floats
    collateral: Floats

    @classmethod
    def in_rows(cls, slopes: Floats, positions: int) -> Self:
        """Views of [row, date, path], which has the value's positions and then any others."""
        return cls(slopes[:positions], slopes[positions:])

    def fill(self, induction: Induction, adjustment: Adjustment) -> None:
        """Fill in arrays of zeros, which may have more dates than the induction."""
        own, dates = induction.positions, len(induction.discount)
        pushes = {id(adjustment): np.ones((1, own.values.shape[2]), np.float32)}
        level = [adjustment]
        while level:  # a contract's marks are all one replacement further on
            for contract in level:
                self._push_through(induction, contract, pushes)
            level = list({id(mark): mark for contract in level for mark in contract.marks}.values())
        for slopes in (self.value, self.collateral):
            slopes[:, :dates] /= induction.discount

    def _push_through(
        self, induction: Induction, contract: Adjustment, pushes: dict[int, Floats]
    ) -> None:
        if contract.weights is None:
            return
        push = pushes[id(contract)]
        marks = np.zeros((len(contract.weights), 1, push.shape[1]), np.float32)
        if contract.own_mark:
            marks = contract.fitted[None]
        elif contract.marks:
            marks = np.array([mark.fitted for mark in contract.marks])
        onward = np.zeros((len(contract.marks), *contract.fitted.shape), np.float32)
        _reverse(
            induction.amounts(),
            contract.weights,
            (marks, contract.own_mark, np.float32(contract.claims_value)),
            push,
            (self.value, self.collateral, onward),
        )
        for mark, pushed in zip(contract.marks, onward, strict=True):
            pushes[id(mark)] = pushes.get(id(mark), 0.0) + pushed


@compiled
def _reverse(
    amounts: Amounts,
    weights: Floats,
    marks: tuple[Floats, bool, np.float32],
    push: Floats,
    out: tuple[Floats, Floats, Floats],
) -> None:
    """Carry the result's response to one contract's adjustment forward in time.

    `push` is the part of that response which comes from outside the contract, by date.
    """
    (fitted, own_mark, claimed), discount, initial = marks, amounts[4], amounts[5]
    dates, paths = discount.shape
    constants, w = zeros_and_ones(paths), np.empty((5, paths), np.float32)
    response, arriving, lost = push[0].copy(), constants[0].copy(), constants[0].copy()
    unused, unsent, unclaimed = constants[0].copy(), constants[0].copy(), np.float32(1.0) - claimed
    chance, a, b, c, d = w[0], w[1], w[2], w[3], w[4]
    for date in range(1, dates):
        later, earlier = discount[date], discount[date - 1]
        pushed = push[date] if len(push) > 1 else constants[0]
        for path in range(paths):
            arriving[path] = response[path] * later[path] / earlier[path]
            response[path] = arriving[path] + pushed[path]
        for event in range(len(weights)):
            on_every_path(weights[event], date, w)
            expected = fitted[event, date % fitted.shape[1]]
            lost.fill(0.0)
            for position in range(len(amounts[0])):
                worth, held, share, _ = position_rows(amounts, position, date, constants)
                by_value = out[0][position, date]
                by_held = out[1][position, date] if len(out[1]) else unused
                simple = claimed and not len(amounts[1])
                for path in range(paths if simple else 0):
                    rate = side_rate(worth[path] - expected[path], a[path], c[path])
                    by_value[path] += arriving[path] * rate
                    lost[path] += share[path] * rate
                for path in range(0 if simple else paths):
                    rates = (a[path], b[path], c[path], d[path])
                    mark = claimed * worth[path] - expected[path]
                    in_mark, in_held = settlement_slopes(mark, held[path], rates, initial)
                    by_value[path] += arriving[path] * (
                        claimed * in_mark + unclaimed * chance[path]
                    )
                    by_held[path] -= arriving[path] * in_held
                    lost[path] += share[path] * in_mark
            onward = out[2][event, date] if len(out[2]) else unsent
            taken = lost if own_mark else chance
            for path in range(paths):
                response[path] -= arriving[path] * taken[path]
                onward[path] = arriving[path] * (chance[path] - lost[path])
