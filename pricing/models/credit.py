"""Models of a name's hazard rate."""

from abc import abstractmethod

import numpy as np

from xvacube.pricing.arrays import Floats
from xvacube.pricing.market.curves import HazardCurve
from xvacube.pricing.models.cir import Cir
from xvacube.pricing.models.parameters import Parameters


class StochasticHazard(Cir):
    """A hazard rate y(t) + shift(t), with y a CIR process."""

    @abstractmethod
    def integrated_shift(self, curve: HazardCurve, times: Floats) -> Floats:
        """The shift's integral from time 0."""


class ShiftedCirHazard(StochasticHazard):
    """CIR++: the shift makes the mean survival that of the market's curve."""

    def integrated_shift(self, curve: HazardCurve, times: Floats) -> Floats:
        return curve.cumulative(times) + self.log_bond(times)


class CirHazard(StochasticHazard):
    """No shift: the model's own survival curve takes the place of the market's."""

    def integrated_shift(self, curve: HazardCurve, times: Floats) -> Floats:
        return np.zeros_like(times)


class DeterministicHazard(Parameters):
    """The market's curve. It exempts a name from the default entry."""
