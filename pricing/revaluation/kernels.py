"""Sparse sums over what each account holds, and their transposes. Arrays only."""

import numpy as np
from scipy.sparse import csr_array

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.compiled import compiled, inner

Holdings = tuple[Ints, Ints, Floats]
"""A matrix [account, claim] by rows: where each row starts, its columns and its entries."""
Selection = tuple[Ints, Ints, Ints]
"""Some accounts' holdings of some claims, by rows: the starts, entries and claims' slots."""
Three = tuple[np.float32, np.float32, np.float32]


def holdings_of(matrix: csr_array) -> Holdings:
    """With one set of types, so that the kernels compile once."""
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data


@inner
def first_from(ascending: Ints, least: int) -> int:
    """The position of the first number that is `least` or more."""
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) // 2
        if ascending[middle] < least:
            low = middle + 1
        else:
            high = middle
    return low


@compiled
def select(holdings: Holdings, accounts: Ints, claims: Ints) -> tuple[Ints, Selection]:
    """Those of the accounts that hold any of some ascending claims, and what they hold of them."""
    (starts, held, _), first, last = holdings, claims[0], claims[-1]
    slot_of = np.full(last + 1 - first, -1, np.int32)
    for slot in range(len(claims)):
        slot_of[claims[slot] - first] = slot
    spans, most = np.empty((len(accounts), 2), np.int64), 0
    for row in range(len(accounts)):
        start = starts[accounts[row]]
        own = held[start : starts[accounts[row] + 1]]
        spans[row, 0] = start + first_from(own, first)
        spans[row, 1] = start + first_from(own, last + 1)
        most += spans[row, 1] - spans[row, 0]
    holders, firsts = np.empty(len(accounts), np.int64), np.zeros(len(accounts) + 1, np.int64)
    entries, slots = np.empty(most + 1, np.int64), np.empty(most + 1, np.int64)
    count = kept = 0
    for row in range(len(accounts)):
        for entry in range(spans[row, 0], spans[row, 1]):
            entries[kept], slots[kept] = entry, slot_of[held[entry] - first]
            kept += slots[kept] >= 0
        if kept > firsts[count]:
            holders[count], firsts[count + 1] = accounts[row], kept
            count += 1
    return holders[:count], (firsts[: count + 1], entries[:kept], slots[:kept])


@inner
def _add_held(
    total: Floats, selection: Selection, holder: int, sizes: Floats, rows: Floats
) -> None:
    """Add each of one holder's entries' size times its slot's row, in the precision of `total`."""
    (starts, entries, slots), f = selection, total.dtype.type
    at, stop = starts[holder], starts[holder + 1]
    while at + 4 <= stop:  # four rows a pass, since the sum's loads and stores dominate
        a, b = f(sizes[entries[at]]), f(sizes[entries[at + 1]])
        c, d = f(sizes[entries[at + 2]]), f(sizes[entries[at + 3]])
        p, q = rows[slots[at]], rows[slots[at + 1]]
        r, s = rows[slots[at + 2]], rows[slots[at + 3]]
        for column in range(len(total)):
            total[column] += a * p[column] + b * q[column] + c * r[column] + d * s[column]
        at += 4
    for rest in range(at, stop):
        a, p = f(sizes[entries[rest]]), rows[slots[rest]]
        for column in range(len(total)):
            total[column] += a * p[column]


@compiled
def combine(selection: Selection, sizes: Floats, rows: Floats) -> Floats:
    """float64 [holder, column]: the sums of each entry's size times its slot's row."""
    sums = np.zeros((len(selection[0]) - 1, rows.shape[1]))
    for holder in range(len(sums)):
        _add_held(sums[holder], selection, holder, sizes, rows)
    return sums


@compiled
def add_rows(
    holders: Ints, selection: Selection, sizes: Floats, rows: Floats, out: tuple[Floats, int]
) -> None:
    """`combine` for float32 [slot, path], added to one date of a cube [account, date, path]."""
    for holder in range(len(holders)):
        _add_held(out[0][holders[holder], out[1]], selection, holder, sizes, rows)


@compiled
def add_values(holders: Ints, values: Floats, out: tuple[Floats, int]) -> None:
    """Add float64 [holder, path] to one date of a cube [account, date, path]."""
    for holder in range(len(holders)):
        total, own = out[0][holders[holder], out[1]], values[holder]
        for path in range(len(total)):
            total[path] += np.float32(own[path])


@compiled
def chebyshev_basis(scaled: Floats, factor: Floats, basis: Floats) -> None:
    """Fill [term, path] with the Chebyshev polynomials of `scaled`, times `factor`."""
    for term in range(len(basis)):
        row, last, before = basis[term], basis[max(term - 1, 0)], basis[max(term - 2, 0)]
        if term < 2:
            for path in range(len(row)):
                row[path] = factor[path] * (scaled[path] if term else 1.0)
        else:
            for path in range(len(row)):
                row[path] = 2.0 * scaled[path] * last[path] - before[path]


@inner
def three_products(row: Floats, p: Floats, q: Floats, r: Floats) -> Three:
    """The dot products of one float32 row with three others."""
    a = b = c = np.float32(0.0)
    for at in range(len(row)):
        a += row[at] * p[at]
        b += row[at] * q[at]
        c += row[at] * r[at]
    return a, b, c


@compiled
def add_products(
    holders: Ints, selection: Selection, rows: Floats, weights: tuple[Floats, int], sums: Floats
) -> None:
    """The transpose of `add_rows`: add each entry's row times its holder's weights to its `sums`.

    `weights` has float32 [account, 3, path] and the size of a replicate.
    `sums` is [entry, 3, replicate].
    """
    (starts, entries, slots), size, zero = selection, weights[1], np.float32(0.0)
    for holder in range(len(holders)):
        three, stop = weights[0][holders[holder]], starts[holder + 1]
        for at in range(starts[holder], stop, 2):  # two rows a pass share the weights' loads
            other = min(at + 1, stop - 1)
            for replicate in range(sums.shape[2]):
                own = slice(replicate * size, (replicate + 1) * size)
                p, q, r = three[0, own], three[1, own], three[2, own]
                x, y = rows[slots[at], own], rows[slots[other], own]
                a = b = c = d = e = f = zero
                for path in range(len(x)):
                    a += x[path] * p[path]
                    b += x[path] * q[path]
                    c += x[path] * r[path]
                    d += y[path] * p[path]
                    e += y[path] * q[path]
                    f += y[path] * r[path]
                add_three(sums, entries[at], replicate, 1.0, (a, b, c))
                add_three(sums, entries[other], replicate, 1.0 * (other - at), (d, e, f))


@inner
def add_three(sums: Floats, entry: int, replicate: int, scale: float, terms: Three) -> None:
    """Add a multiple of three terms to one place of [entry, 3, replicate]."""
    sums[entry, 0, replicate] += scale * terms[0]
    sums[entry, 1, replicate] += scale * terms[1]
    sums[entry, 2, replicate] += scale * terms[2]
