"""Brownian drivers whose value on a day does not depend on which other days are asked for.

A driver is pinned every 32 days by a Brownian bridge on a fixed binary tree of days. Scrambled
Sobol points drive the tree's most important nodes and keyed pseudo-random numbers the others.
The days between two pins are bridged with antithetic pseudo-random numbers.
"""

import hashlib
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import islice

import numpy as np
from scipy.special import ndtri

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.compiled import compiled
from xvacube.pricing.simulation.sampling import BLOCK_PATHS, Sampling

PIN_DAYS = 32
SLAB_DAYS = 256
"""Daily shocks come this many days at a time, so that they stay in the processor's cache."""

_TREE_PINS = 128
_SOBOL_TREES = 4
_SOBOL_DIMENSIONS = 384
_SOBOL_NODES = range(4, 129)
_IMPORTANCE_PINS = 22


def random_stream(seed: int, *key: object) -> np.random.Generator:
    """A generator that depends on nothing but the seed and the key."""
    digest = hashlib.sha256(repr((seed, *key)).encode()).digest()
    return np.random.Generator(np.random.SFC64(int.from_bytes(digest[:16], "little")))


@cache
def _nodes_by_importance() -> list[int]:
    """Pins, first those whose bridge step spans a long time and starts early."""

    def importance(pin: int) -> float:
        half = pin & -pin
        width, left = (
            (_TREE_PINS, pin - _TREE_PINS) if half >= _TREE_PINS else (2 * half, pin - half)
        )
        return width / (left + _IMPORTANCE_PINS) * (1.0 + (half >= _TREE_PINS))

    return sorted(range(1, _SOBOL_TREES * _TREE_PINS + 1), key=importance, reverse=True)


class Drivers:
    """Independent drivers on one block of paths, one for each name."""

    def __init__(self, names: Sequence[str], sampling: Sampling, block: int) -> None:
        paths = sampling.paths_of(range(block, block + 1))
        self.paths = paths.stop - paths.start
        self._names = list(names)
        self._sampling = sampling
        self._block = block
        self._sobol = self._sobol_normals()

    def _sobol_normals(self) -> Floats:
        """[node, driver, path]: the best dimensions go to the first nodes of all drivers."""
        from scipy.stats import qmc

        drivers = len(self._names)
        if not drivers:
            return np.empty((0, 0, self.paths))
        nodes = int(np.clip(_SOBOL_DIMENSIONS // drivers, _SOBOL_NODES[0], _SOBOL_NODES[-1]))
        size = self._sampling.replicate_paths
        points = [
            qmc.Sobol(nodes * drivers, rng=self._stream("sobol", first)).random(size)
            for first in range(0, self.paths, size)
        ]
        centred = np.concatenate(points)[: self.paths].T + 0.5**31
        return np.asarray(ndtri(centred)).reshape(nodes, drivers, self.paths)

    def _stream(self, *key: object) -> np.random.Generator:
        return random_stream(self._sampling.seed, self._block, *key)

    def _pin_moves(self, name: str, tree: int) -> Floats:
        """The driver's move from each pin of one tree to the next, with variance 1 a day."""
        shape = (_TREE_PINS + 1, BLOCK_PATHS)
        normals = self._stream(name, "pins", tree).standard_normal(shape, dtype=np.float32)
        level = normals[:, : self.paths].astype(np.float64)
        driver = self._names.index(name)
        for node, pin in enumerate(_nodes_by_importance()[: len(self._sobol)]):
            if (pin - 1) // _TREE_PINS == tree:
                level[pin - tree * _TREE_PINS] = self._sobol[node, driver]
        level[0] = 0.0
        level[-1] *= np.sqrt(_TREE_PINS * PIN_DAYS)
        span = _TREE_PINS
        while span > 1:
            middle = level[span // 2 :: span]
            middle *= np.sqrt(span * PIN_DAYS / 4)
            middle += 0.5 * (level[:-1:span] + level[span::span])
            span //= 2
        return np.diff(level, axis=0)

    def shocks_between(self, name: str, days: Ints) -> Floats:
        """Standard normal shocks [step, path] over steps from day 0, each within two pins."""
        trees = range(-(-int(days[-1]) // (_TREE_PINS * PIN_DAYS)))
        moves = np.concatenate(
            [np.zeros((1, self.paths)), *(self._pin_moves(name, t) for t in trees)]
        )
        levels = np.cumsum(moves, axis=0)[days // PIN_DAYS]
        between = np.flatnonzero(days % PIN_DAYS)
        slabs = islice(self.shocks(name), int(days[between].max(initial=0)) // SLAB_DAYS + 1)
        levels[between] = np.cumsum(np.concatenate(list(slabs)), axis=0, dtype=float)[
            days[between] - 1
        ]
        return (np.diff(levels, axis=0) / np.sqrt(np.diff(days))[:, None]).astype(np.float32)

    def own_shocks(self, name: str, steps: int) -> Floats:
        """Antithetic shocks [step, path] of a driver outside the market: a credit name's."""
        shape = (steps, BLOCK_PATHS // 2)
        shocks = np.empty((*shape, 2), np.float32)
        shocks[..., 0] = self._stream(name, "steps").standard_normal(shape, dtype=np.float32)
        np.negative(shocks[..., 0], out=shocks[..., 1])
        return shocks.reshape(steps, BLOCK_PATHS)[:, : self.paths]

    def shocks(self, name: str) -> Iterator[Floats]:
        """Yield standard normal daily shocks [day, path], slab after slab without end."""
        days = self._stream(name, "days")
        pins = SLAB_DAYS // PIN_DAYS
        tree = 0
        while True:
            moves = self._pin_moves(name, tree)
            for first in range(0, _TREE_PINS, pins):
                noise = days.standard_normal((SLAB_DAYS, BLOCK_PATHS // 2), dtype=np.float32)
                yield _bridge_days(moves[first : first + pins], noise)[:, : self.paths]
            tree += 1


@compiled
def _bridge_days(moves: Floats, noise: Floats) -> Floats:
    """Daily shocks that add up to each pin's move. Neighbouring paths get opposite noise."""
    pins, paths = moves.shape
    pairs = noise.shape[1]
    shocks = np.empty((pins * PIN_DAYS, 2 * pairs), np.float32)
    mean = np.empty(pairs, np.float32)
    drift = np.zeros(2 * pairs, np.float32)
    for pin in range(pins):
        mean[:] = 0.0
        for day in range(pin * PIN_DAYS, (pin + 1) * PIN_DAYS):
            for pair in range(pairs):
                mean[pair] += noise[day, pair] * np.float32(1.0 / PIN_DAYS)
        for path in range(paths):
            drift[path] = moves[pin, path] / PIN_DAYS
        for day in range(pin * PIN_DAYS, (pin + 1) * PIN_DAYS):
            for pair in range(pairs):
                wiggle = noise[day, pair] - mean[pair]
                shocks[day, 2 * pair] = drift[2 * pair] + wiggle
                shocks[day, 2 * pair + 1] = drift[2 * pair + 1] - wiggle
    return shocks
