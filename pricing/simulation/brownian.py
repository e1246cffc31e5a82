"""Brownian drivers whose value on a day does not depend on which other days are asked for.

A driver is pinned every 32 days by a Brownian bridge on a fixed binary tree of days. Scrambled
Sobol points drive the tree's most important nodes and keyed pseudo-random numbers the others.
The days between two pins are bridged with antithetic pseudo-random numbers.
"""

import hashlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import count, islice

import numpy as np
from scipy.special import ndtri

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.compiled import compiled
from xvacube.pricing.simulation.normals import fill_normals
from xvacube.pricing.simulation.sampling import BLOCK_PATHS, Sampling
from xvacube.pricing.simulation.sobol import sobol_points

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
        drivers = len(self._names)
        if not drivers:
            return np.empty((0, 0, self.paths))
        nodes = int(np.clip(_SOBOL_DIMENSIONS // drivers, _SOBOL_NODES[0], _SOBOL_NODES[-1]))
        size = self._sampling.replicate_paths
        points = [
            sobol_points(nodes * drivers, size, self._stream("sobol", first))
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
        slabs = DailyShocks(self, [name])
        while True:
            slabs.draw([name])
            yield slabs.mixed({name: 1.0})

    def draws(self, name: str, moves: Floats, noise: Floats) -> Iterator[None]:
        """Each step puts the next slab's `moves` [pin, path] and `noise` [day, pair] in place."""
        days = self._stream(name, "days")
        for tree in count():
            for own in self._pin_moves(name, tree).reshape(-1, len(moves), self.paths):
                moves[:, : self.paths] = own
                fill_normals(days, noise)
                yield


class DailyShocks:
    """The current slab of some drivers, from which any factor's daily shocks are mixed."""

    def __init__(self, drivers: Drivers, names: Sequence[str]) -> None:
        self._paths = drivers.paths
        self._rows = {name: row for row, name in enumerate(names)}
        self._moves = np.zeros((len(names), SLAB_DAYS // PIN_DAYS, BLOCK_PATHS))
        self._noise = np.empty((len(names), SLAB_DAYS, BLOCK_PATHS // 2), np.float32)
        self._draws = list(map(drivers.draws, names, self._moves, self._noise))

    def draw(self, names: Iterable[str]) -> None:
        """Move these drivers on by a slab. One that is left out is of no further use."""
        for name in names:
            next(self._draws[self._rows[name]])

    def mixed(self, loadings: Mapping[str, float], shift: float = 0.0) -> Floats:
        """[day, path]: `shift` plus the drivers' standard normal shocks times their loadings."""
        rows = np.array([self._rows[name] for name in loadings])
        weights = np.array(list(loadings.values()))
        return _bridge_days(self._moves, self._noise, rows, weights, shift)[:, : self._paths]


@compiled
def _bridge_days(moves: Floats, noise: Floats, rows: Ints, weights: Floats, shift: float) -> Floats:
    """Daily shocks that add up to each pin's move. Neighbouring paths get opposite noise.

    The bridge is linear, so drivers are mixed before it, while they have one number a pair.
    """
    pins, pairs = moves.shape[1], noise.shape[2]
    shocks = np.empty((pins * PIN_DAYS, 2 * pairs), np.float32)
    mixed = np.empty((PIN_DAYS, pairs), np.float32)
    total, move = np.empty(pairs, np.float32), np.empty(2 * pairs)
    even, odd = np.empty(pairs, np.float32), np.empty(pairs, np.float32)
    for pin in range(pins):
        total[:], move[:] = 0.0, 0.0
        for driver in range(len(rows)):
            for path in range(2 * pairs):
                move[path] += weights[driver] * moves[rows[driver], pin, path]
        for day in range(PIN_DAYS):
            own = mixed[day]
            own[:] = 0.0
            for driver in range(len(rows)):
                weight = np.float32(weights[driver])
                drawn = noise[rows[driver], pin * PIN_DAYS + day]
                for pair in range(pairs):
                    own[pair] += weight * drawn[pair]
            for pair in range(pairs):
                total[pair] += own[pair]
        for pair in range(pairs):
            even[pair] = shift + (move[2 * pair] - total[pair]) / PIN_DAYS
            odd[pair] = shift + (move[2 * pair + 1] + total[pair]) / PIN_DAYS
        for day in range(PIN_DAYS):
            own, out = mixed[day], shocks[pin * PIN_DAYS + day]
            for pair in range(pairs):
                out[2 * pair] = even[pair] + own[pair]
                out[2 * pair + 1] = odd[pair] - own[pair]
    return shocks
