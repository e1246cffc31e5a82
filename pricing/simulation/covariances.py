"""The covariance of two simulated logarithms, each on its own day, in closed form.

Such a logarithm is a sum of Gaussian factors' states and integrals. Their moments by day are made
once, so the work for a pair of days does not grow with the time to them.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.simulation.economy import Economy, Powers


class Covariance(NamedTuple):
    """`scales` times the covariance of two products' logs, still to come on the days `seen`.

    A product is of assets, of series like `discount:EUR`, and of exp(state) of any other factor.
    """

    first: Powers
    first_days: Ints
    second: Powers
    second_days: Ints
    seen: Ints
    scales: Floats

    @property
    def ends(self) -> Ints:
        """The days from which one of the two is known."""
        return np.minimum(self.first_days, self.second_days)

    def total(self, economy: Economy) -> Floats:
        span = np.array([np.minimum(self.seen, self.ends), self.ends])
        before, after = sum((own for *_, own in self.parts(economy, span)), np.zeros(span.shape))
        return np.asarray(after - before)

    def parts(self, economy: Economy, until: Ints) -> Iterator[tuple[str, str, Floats]]:
        """By pair of factors, the part from their shocks up to the days `until` [..., row].

        Those days are `ends` at the latest.
        """
        firsts = _loadings(economy, self.first, self.first_days - until)
        seconds = _loadings(economy, self.second, self.second_days - until)
        for one, (a, b) in firsts.items():
            for other, (c, d) in seconds.items():
                if (moments := economy.joint_moments(one, other)) is not None:
                    own = moments[:, until]
                    part = a * (c * own[0] + d * own[1]) + b * (c * own[2] + d * own[3])
                    yield one, other, self.scales * part


def summed(terms: Iterable[Covariance], economy: Economy) -> Floats:
    """The sum of some totals with the same rows. Those of the same products are found at once."""
    alike: dict[tuple[Powers, Powers], list[Covariance]] = {}
    for term in terms:
        alike.setdefault((term.first, term.second), []).append(term)
    stacks = (
        Covariance._make(
            np.array(own) if isinstance(own[0], np.ndarray) else own[0]
            for own in zip(*group, strict=True)
        )
        for group in alike.values()
    )
    return np.asarray(sum(stack.total(economy).sum(axis=0) for stack in stacks))


def _loadings(economy: Economy, powers: Powers, lives: Ints) -> dict[str, tuple[Floats, float]]:
    """By factor, the slopes of a product's log in its state and integral so many days before."""
    weights: dict[str, Floats] = {}

    def add(factor: str, state: float, integral: float) -> None:
        weights[factor] = weights.get(factor, 0.0) + np.array([state, integral])

    for series, power in powers:
        if series.startswith("discount:"):
            add(economy.rate_factor(series.partition(":")[2]), 0.0, -power)
            continue
        add(series, power, 0.0)
        if (asset := economy.assets.get(series)) and asset.model.earns_carry:
            add(economy.rate_factor(asset.currency), 0.0, power)
            if asset.foreign:
                add(economy.rate_factor(asset.foreign), 0.0, -power)
    found = {}
    for factor, (state, integral) in weights.items():
        if (state or integral) and economy.joint_moments(factor, factor) is not None:
            own = economy.gaussian(factor)
            found[factor] = state * own.decay**lives + integral * own.slopes(lives), integral
    return found
