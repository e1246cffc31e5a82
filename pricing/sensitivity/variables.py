"""The numbers of today's market and models in which the reverse pass differentiates.

Quotes reach a run only through these, by a chain that needs no simulation.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.market.today import Market
from xvacube.pricing.models.credit import CirHazard
from xvacube.pricing.simulation.economy import Economy


class Key(NamedTuple):
    """A run of variables.

    | kind | name | the variables |
    |---|---|---|
    | `curve` | a currency or an index | the log discount factor on each pillar |
    | `hazard` | a credit name | the cumulative hazard on each pillar |
    | `recovery` | a credit name | its recovery rate |
    | `spot` | a price factor | its price, as a multiple of today's |
    | `dividend` | a share's factor | its yield |
    | `trend` | a price index | its curve's log trend on each pillar |
    | `seasons` | a price index | the log of each month's seasonal factor |
    | `futures` | a commodity | the log price of each contract |
    | `volatility` | a market factor | each piece over today's; then each less the next |
    | `volatility` | a credit factor | its volatility |
    """

    kind: Literal[
        "curve",
        "hazard",
        "recovery",
        "spot",
        "dividend",
        "trend",
        "seasons",
        "futures",
        "volatility",
    ]
    name: str


Gradient = dict[Key, Floats]
"""One netting set's slopes, as sums [variable, measure, replicate]."""


class Volatility(NamedTuple):
    """A model's `values`. Each but the last holds up to the matching day of `knots`."""

    knots: Ints
    values: Floats


@dataclass(frozen=True)
class Variables:
    """Those of an economy, whose models have `volatilities` by factor."""

    economy: Economy
    volatilities: Mapping[str, Volatility]

    def scalable(self, factor: str) -> bool:
        """Whether a market factor has variables of volatility. Its paths must show their slope."""
        return factor in self.volatilities and bool(self.volatilities[factor].values.all())

    def at(self, market: Market, volatilities: Mapping[str, Volatility]) -> dict[Key, Floats]:
        """Their values in another market and models, as far as those have them."""
        economy = self.economy
        found = {Key("curve", name): own.log_discounts for name, own in market.curves.items()}
        for name, credit in market.credit.items():
            found[Key("recovery", name)] = np.array([credit.recovery])
            if not isinstance(economy.hazards.get(name), CirHazard):
                found[Key("hazard", name)] = credit.hazard.cumulative(credit.hazard.times)
        spots = {f"fx:{currency}": price for currency, price in market.fx.items()}
        for name, share in market.equities.items():
            spots[f"equity:{name}"] = share.spot
            found[Key("dividend", f"equity:{name}")] = np.array([share.dividend])
        for factor in spots.keys() & economy.assets.keys():
            found[Key("spot", factor)] = np.array([spots[factor] / economy.assets[factor].spot])
        for name, index in market.inflation.items():
            found |= {Key("trend", name): index.log_trend, Key("seasons", name): index.log_seasons}
        for name, futures in market.commodities.items():
            found[Key("futures", name)] = np.log(futures.prices)
        for factor, (_, values) in volatilities.items():
            if factor.startswith("credit:"):
                found[Key("volatility", factor)] = values
            elif self.scalable(factor):
                multiples = values / self.volatilities[factor].values
                found[Key("volatility", factor)] = np.append(multiples, -np.diff(multiples))
        return found

    @cached_property
    def today(self) -> dict[Key, Floats]:
        return self.at(self.economy.market, self.volatilities)

    def pillar_weights(self, key: Key, days: Ints) -> tuple[Ints, Floats]:
        """[2, day]: the pillars that a curve or a cumulative hazard rests on, and their weights."""
        market = self.economy.market
        curve = market.curves[key.name] if key.kind == "curve" else market.credit[key.name].hazard
        times, at = np.append(0.0, curve.times), np.maximum(days, 0) / DAYS_PER_YEAR
        after = np.minimum(curve.times.searchsorted(at), len(curve.times) - 1)
        share = (at - times[after]) / (times[after + 1] - times[after])
        pillars = np.array([np.maximum(after - 1, 0), after])
        return pillars, np.array([(1.0 - share) * (after > 0), share])

    def by_pillar(self, key: Key, days: Ints) -> Floats:
        """[pillar, day]: the same as a matrix."""
        pillars, weights = self.pillar_weights(key, days)
        matrix = np.zeros((len(self.today[key]), len(days)))
        np.add.at(matrix, (pillars, np.arange(len(days))), weights)
        return matrix
