"""Small dense correlation matrices, which may be singular or impossible."""

import numpy as np

from xvacube.pricing.arrays import Floats

ROUNDING = 1e-10
"""A variance or eigenvalue this close to zero is zero."""
_MOST_PROJECTIONS = 1000


def is_possible(matrix: Floats) -> bool:
    """Whether a symmetric matrix is positive semi-definite."""
    return bool(np.linalg.eigvalsh(matrix)[0] >= -ROUNDING)


def cholesky(matrix: Floats) -> Floats:
    """The lower-triangular L with L L' = matrix. A variable with nothing new has a zero column."""
    lower = np.zeros(matrix.shape)
    for column in range(len(matrix)):
        unexplained = matrix[column:, column] - lower[column:, :column] @ lower[column, :column]
        if unexplained[0] > ROUNDING:
            lower[column:, column] = unexplained / np.sqrt(unexplained[0])
    return lower


def nearest_correlation(matrix: Floats) -> Floats:
    """The nearest correlation matrix in the Frobenius norm (Higham 2002, algorithm 3.3)."""
    if is_possible(matrix):
        return matrix
    unit, correction = matrix, np.zeros(matrix.shape)
    for _ in range(_MOST_PROJECTIONS):
        values, vectors = np.linalg.eigh(unit - correction)
        definite = (vectors * np.maximum(values, 0.0)) @ vectors.T
        correction = correction + definite - unit
        unit = definite.copy()
        np.fill_diagonal(unit, 1.0)
        if np.abs(unit - definite).max() < ROUNDING:
            break
    scale = np.sqrt(np.diag(definite))
    nearest: Floats = definite / np.outer(scale, scale)
    return nearest


def smallest_conflict(matrix: Floats) -> list[int]:
    """Variables of an impossible matrix that are impossible together, and not with one fewer.

    They are three if any three will do.
    """
    for first, row in enumerate(matrix):
        determinants = 1 + 2 * np.outer(row, row) * matrix - row**2 - row[:, None] ** 2 - matrix**2
        others = np.unravel_index(np.argmin(determinants), matrix.shape)
        three = sorted({first, *map(int, others)})
        if not is_possible(matrix[np.ix_(three, three)]):
            return three
    kept = list(range(len(matrix)))
    for spare in np.argsort(np.abs(np.linalg.eigh(matrix)[1][:, 0])).tolist():
        rest = [variable for variable in kept if variable != spare]
        if not is_possible(matrix[np.ix_(rest, rest)]):
            kept = rest
    return kept
