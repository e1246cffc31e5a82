"""The models of the risk factors. A new one is a file here and a line in `MODELS`."""

from collections.abc import Mapping

from xvacube.pricing.models.hull_white import DeterministicParameters, HullWhiteParameters
from xvacube.pricing.models.parameters import Parameters

MODELS: Mapping[str, Mapping[str, type[Parameters]]] = {
    "rates": {"hull-white": HullWhiteParameters, "deterministic": DeterministicParameters},
}
"""By kind of factor and by name. The first model of a kind is its default."""
