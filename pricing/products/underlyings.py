"""What the name of an underlying stands for, which only the market's quotes tell."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Underlyings:
    """The quoted `shares`, and each quoted commodity's last trading day of its last contract.

    `currencies` has the currency of each one's price, as far as trades have named it.
    """

    shares: frozenset[str] = frozenset()
    commodities: Mapping[str, int] = field(default_factory=dict)
    currencies: dict[str, str] = field(default_factory=dict)
