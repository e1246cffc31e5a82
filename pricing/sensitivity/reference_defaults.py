"""How a reference name's hazard changes which paths it defaults on, by the likelihood ratio.

A default is a jump, which no slope along a path can see.
"""

from collections.abc import Sequence

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.sensitivity.hazard_tangents import SPREAD, with_hazard_volatilities
from xvacube.pricing.sensitivity.variables import Key, Variables
from xvacube.pricing.simulation.references import References


class DefaultScores:
    """Those of the reference names on all `blocks` of paths."""

    def __init__(self, variables: Variables, blocks: Sequence[References]) -> None:
        self._variables, self._blocks = variables, blocks
        economies = with_hazard_volatilities(variables.economy)
        self._others = [[own.under(economy) for own in blocks] for economy in economies]

    def of(self, name: str, days: Ints) -> dict[Key, Floats]:
        """[variable, path]: the slopes of the log chance of each path's bucket of default.

        The buckets end on the nodes `days`, from 0. The last is that of no default by then.
        """
        survival = np.exp(-_cumulative(self._blocks, name, days))
        gone = np.concatenate([own.draw(name) for own in self._blocks]) >= survival
        by_hazard, paths = np.zeros_like(survival), np.flatnonzero(gone.any(axis=0))
        by_hazard[-1, ~gone.any(axis=0)], ends = -1.0, gone.argmax(axis=0)[paths]
        before, after = survival[ends - 1, paths], survival[ends, paths]
        by_hazard[ends - 1, paths] = -before / (before - after)
        by_hazard[ends, paths] = after / (before - after)
        found = {}
        if (key := Key("hazard", name)) in self._variables.today:
            found[key] = self._variables.by_pillar(key, days) @ by_hazard
        if name in self._variables.economy.hazards:
            lower, higher = (_cumulative(own, name, days) for own in self._others)
            moved = (by_hazard * (higher - lower)).sum(axis=0, keepdims=True)
            found[Key("volatility", f"credit:{name}")] = moved / SPREAD
        return found


def _cumulative(blocks: Sequence[References], name: str, days: Ints) -> Floats:
    return np.hstack([[own.reference(name, day)[1] for day in days.tolist()] for own in blocks])
