"""The models of the risk factors. A new one is a file here and a line in `MODELS`."""

from collections.abc import Mapping

from xvacube.pricing.models.cir_rates import CirRateParameters, ShiftedCirRateParameters
from xvacube.pricing.models.credit import CirHazard, DeterministicHazard, ShiftedCirHazard
from xvacube.pricing.models.hull_white import DeterministicParameters, HullWhiteParameters
from xvacube.pricing.models.parameters import Parameters
from xvacube.pricing.models.prices import BlackKarasinski, JarrowYildirim, Lognormal, Schwartz

MODELS: Mapping[str, Mapping[str, type[Parameters]]] = {
    "rates": {
        "hull-white": HullWhiteParameters,
        "cir++": ShiftedCirRateParameters,
        "cir": CirRateParameters,
        "deterministic": DeterministicParameters,
    },
    "fx": {"gbm": Lognormal, "black-karasinski": BlackKarasinski},
    "equity": {"gbm": Lognormal},
    "inflation": {"jarrow-yildirim": JarrowYildirim},
    "commodity": {"schwartz": Schwartz},
    "credit": {"cir++": ShiftedCirHazard, "cir": CirHazard, "deterministic": DeterministicHazard},
}
"""By kind of factor and by name. The first model of a kind is its default."""


def model_name(kind: str, model: Parameters) -> str:
    """The name under which a model is listed."""
    return next(name for name, form in MODELS[kind].items() if type(model) is form)
