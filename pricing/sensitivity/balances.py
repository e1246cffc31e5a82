"""The balance rule in reverse: from slopes in a balance to those in the values that it followed.

A minimum transfer makes the balance jump, and a small move of the market decides which paths
jump. That part of the slope comes from the calls of less than twice the minimum, which stand for
those at the edge: each passes twice the change in its call on to the balance. This is right where
a day's move is much larger than the minimum, and nearly so where it is much smaller.
"""

from typing import NamedTuple

import numpy as np

from xvacube.pricing.arrays import Floats
from xvacube.pricing.compiled import compiled
from xvacube.pricing.risk.agreement import Agreement
from xvacube.pricing.risk.margin_calls import Calls


class CallSlopes(NamedTuple):
    """[call, measure, path]: the slopes in the value, and in the logs of the agreement's amounts
    and of the return since the call before. `earlier` [measure, path] is that in the balance
    before the first call, and `carried` [path] what it would gain from a slope of 1 after the last.
    """

    value: Floats
    cash: Floats
    growth: Floats
    earlier: Floats
    carried: Floats


def call_slopes(terms: Agreement, calls: Calls, slopes: Floats) -> CallSlopes:
    """`slopes` [1 + call, measure, path] are those in the balance before, and after each call."""
    minimums = np.array([terms.counterparty.mta, terms.bank.mta], np.float32)
    opening = terms.balance is None and len(calls.days) > 0 and calls.days[0] == 0
    arrays = calls.balances, calls.growth, calls.targets, calls.values
    return CallSlopes(*_reverse(arrays, minimums, bool(opening), slopes))


@compiled
def _reverse(
    calls: tuple[Floats, Floats, Floats, Floats], minimums: Floats, opening: bool, slopes: Floats
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """With `opening`, the first call is taken as met in full."""
    (balances, growth, targets, values), f = calls, np.float32
    count, paths = targets.shape
    found, work = np.empty((3, count, 3, paths), np.float32), np.empty((4, paths), np.float32)
    later, carried = slopes[count].copy(), np.ones(paths, np.float32)
    for call in range(count - 1, -1, -1):
        for path in range(paths):
            before, target = balances[call, path] * growth[call, path], targets[call, path]
            gap, least = abs(target - before), minimums[0] if target >= before else minimums[1]
            passed = f(0.0) if gap < least else f(2.0) if gap < f(2.0) * least else f(1.0)
            passed = f(1.0) if opening and call == 0 else passed
            work[0, path] = passed if target != f(0.0) else f(0.0)
            work[2, path] = (f(1.0) - passed) * before
            work[1, path] = (
                balances[call + 1, path] - work[0, path] * values[call, path] - work[2, path]
            )
            work[3, path] = (f(1.0) - passed) * growth[call, path]
            carried[path] *= work[3, path]
        for measure in range(3):
            slope, direct = later[measure], slopes[call, measure]
            for part in range(3):
                own, factor = found[part, call, measure], work[part]
                for path in range(paths):
                    own[path] = slope[path] * factor[path]
            for path in range(paths):
                slope[path] = slope[path] * work[3, path] + direct[path]
    return found[0], found[1], found[2], later, carried
