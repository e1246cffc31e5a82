"""From slopes in the variables to the change for each bump, by nudging its quotes."""

from collections.abc import Mapping

import numpy as np

from xvacube.pipeline.questions.bumps import Bump
from xvacube.pipeline.questions.gradients.reverse_pass import volatilities_of
from xvacube.pipeline.questions.set_changes import SetChanges
from xvacube.pipeline.questions.variants.shocks import ShockableBook
from xvacube.pricing.arrays import Floats
from xvacube.pricing.sensitivity.variables import Gradient, Key, Variables

_NUDGE = 1e-5
"""Small enough for a slope, and far above the tolerance of a bootstrap or a calibration."""


class QuoteChain:
    """For the `gradients` of some sets of a book."""

    def __init__(
        self, base: ShockableBook, variables: Variables, gradients: Mapping[int, Gradient]
    ) -> None:
        self._base, self._variables = base, variables
        by_key: dict[Key, dict[int, Floats]] = {}
        for s, gradient in gradients.items():
            for key, slopes in gradient.items():
                by_key.setdefault(key, {})[s] = slopes
        self._slopes = {
            k: (np.array([*own]), np.array([*own.values()])) for k, own in by_key.items()
        }

    def changes(self, bump: Bump) -> SetChanges:
        """The slopes times its size. Raises InputError if its quotes cannot move up at all."""
        market, settings = self._base.nudged(bump.shocks_of(_NUDGE))
        variables, found = self._variables, []
        volatilities = {}
        if settings is not self._base.book.settings:
            volatilities = volatilities_of(settings, variables.economy)
        for key, values in variables.at(market, volatilities).items():
            if key in self._slopes and (moves := values - variables.today[key]).any():
                sets, slopes = self._slopes[key]
                sums = np.einsum("v,svmr->smr", moves * (bump.size / _NUDGE), slopes)
                found.append(SetChanges(sets, sums))
        return SetChanges.added_up(found)
