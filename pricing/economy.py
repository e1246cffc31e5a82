"""Today's market together with the models that move it."""

from collections.abc import Mapping
from dataclasses import dataclass

from xvacube.pricing.market import Market
from xvacube.pricing.models.short_rate import ShortRate


@dataclass(frozen=True)
class Economy:
    """`drivers` names every modelled market factor, used or not, so that no trade moves another
    trade's random numbers. `rates` holds the currencies in use.
    """

    market: Market
    currency: str
    drivers: tuple[str, ...]
    rates: Mapping[str, ShortRate]

    @property
    def numeraire(self) -> str:
        """The series of the reporting currency's discount factor."""
        return f"discount:{self.currency}"
