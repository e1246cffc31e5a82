"""The days from which an account's value is shifted, and the moves that each shift stands for."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.risk.agreement import Agreement

_SPANS = 12
_PAYMENTS, _PAYMENT_SHIFTS = 64, 12


@dataclass(frozen=True)
class ShiftPlan:
    """Shift k starts on the days `starts[k]`, one for each path.

    Move i is the value's from the call on `days[i - 1]` to that on `days[i]`; move 0 is today's
    whole value. Shift `shifts[i]` stands for it, `counts[i]` [path] times.
    """

    starts: Ints
    days: Ints
    shifts: Ints
    counts: Floats

    @classmethod
    def of(cls, terms: Agreement, last: int, payments: Ints, draws: Floats) -> Self:
        """Up to day `last`. `draws` [path] are uniform.

        The days are cut into spans, each with a shift from a day drawn inside it. A payment often
        forces a transfer, so the first few of the days `payments` get shifts from the next call.
        """
        step = terms.call_frequency_days
        lengths = np.round(last * np.linspace(0.0, 1.0, _SPANS + 1) ** 1.5).astype(np.int64)
        edges = np.unique(terms.call_days(lengths))
        before = payments - payments % step
        before = np.unique(before[before < edges[-1]][:_PAYMENTS])
        days = np.union1d(edges, [before, before + step]).astype(np.int64)
        inside = edges[:-1, None] + 1 + (draws * np.diff(edges)[:, None]).astype(np.int64)
        starts, shifts = [0 * inside.sum(axis=0), *inside], edges.searchsorted(days)
        counts = np.ones((len(days), len(draws)))
        for group in np.array_split(before, _PAYMENT_SHIFTS)[: len(before)]:
            turns, moves = (draws * len(group)).astype(np.int64), days.searchsorted(group) + 1
            shifts[moves], counts[moves] = len(starts), len(group) * np.eye(len(group))[:, turns]
            starts.append(group[turns] + step)
        return cls(np.array(starts), days, shifts, counts)
