"""Sparse sums over what each account holds. Arrays only; `accounts` gives them meaning."""

import numpy as np
from scipy.sparse import csr_array

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.compiled import compiled

Holdings = tuple[Ints, Ints, Floats]
"""A matrix [account, claim] by rows: where each row starts, its columns and its entries."""


def holdings_of(matrix: csr_array) -> Holdings:
    """With one set of types, so that the kernels compile once."""
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data


@compiled
def combine(holdings: Holdings, slots: Ints, rows: Floats) -> Floats:
    """[account, column]: the sum of holding times `rows[slots[claim]]` over slots from 0 up."""
    starts, claims, sizes = holdings
    sums = np.zeros((len(starts) - 1, rows.shape[1]))
    for account in range(len(starts) - 1):
        total = sums[account]
        for entry in range(starts[account], starts[account + 1]):
            slot = slots[claims[entry]]
            if slot >= 0:
                size, row = sizes[entry], rows[slot]
                for column in range(len(total)):
                    total[column] += size * row[column]
    return sums


@compiled
def select(holdings: Holdings, slots: Ints) -> Holdings:
    """The holdings of the claims that have a slot, with the slots as their columns."""
    starts, claims, sizes = holdings
    kept_starts = np.zeros_like(starts)
    kept_slots, kept_sizes = np.empty_like(claims), np.empty_like(sizes)
    kept = 0
    for account in range(len(starts) - 1):
        for entry in range(starts[account], starts[account + 1]):
            if slots[claims[entry]] >= 0:
                kept_slots[kept], kept_sizes[kept] = slots[claims[entry]], sizes[entry]
                kept += 1
        kept_starts[account + 1] = kept
    return kept_starts, kept_slots[:kept].copy(), kept_sizes[:kept].copy()


@compiled
def chebyshev_basis(scaled: Floats, factor: Floats, basis: Floats) -> None:
    """Fill [term, path] with the Chebyshev polynomials of `scaled`, times `factor`."""
    for term in range(len(basis)):
        row = basis[term]
        for path in range(len(row)):
            if term == 0:
                row[path] = factor[path]
            elif term == 1:
                row[path] = factor[path] * scaled[path]
            else:
                row[path] = 2.0 * scaled[path] * basis[term - 1, path] - basis[term - 2, path]


@compiled
def add_live_claims(ladders: Floats, live: Holdings, rows: Floats, cube: Floats, date: int) -> None:
    """cube[:, date] = ladders + live @ rows, summed in float64."""
    starts, slots, sizes = live
    for account in range(len(ladders)):
        total = ladders[account]
        entry, stop = starts[account], starts[account + 1]
        while entry + 4 <= stop:  # four rows a pass, since the sum's loads and stores dominate
            a, b, c, d = sizes[entry], sizes[entry + 1], sizes[entry + 2], sizes[entry + 3]
            p, q = rows[slots[entry]], rows[slots[entry + 1]]
            r, s = rows[slots[entry + 2]], rows[slots[entry + 3]]
            for path in range(len(total)):
                total[path] += a * p[path] + b * q[path] + c * r[path] + d * s[path]
            entry += 4
        for rest in range(entry, stop):
            a, p = sizes[rest], rows[slots[rest]]
            for path in range(len(total)):
                total[path] += a * p[path]
        target = cube[account, date]
        for path in range(len(total)):
            target[path] = total[path]
