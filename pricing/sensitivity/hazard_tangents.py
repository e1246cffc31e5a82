"""How stochastic hazards move with their volatility, on the same random numbers."""

from dataclasses import replace

from xvacube.pricing.simulation.economy import Economy

_STEP = 0.005


def with_hazard_volatilities(economy: Economy) -> tuple[Economy, Economy]:
    """The economy with each hazard's volatility a little lower, and a little higher."""
    lower, higher = (
        replace(
            economy,
            hazards={
                name: model.model_copy(update={"volatility": max(model.volatility, _STEP) + step})
                for name, model in economy.hazards.items()
            },
        )
        for step in (-_STEP, _STEP)
    )
    return lower, higher


SPREAD = 2.0 * _STEP
"""The gap between those two."""
