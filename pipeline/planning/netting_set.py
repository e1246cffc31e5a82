"""A netting set, as the stages see it."""

from dataclasses import dataclass

from xvacube.data.settings.schema import Netting
from xvacube.pricing.cds.joint_defaults import SetDependence
from xvacube.pricing.risk.agreement import Agreement
from xvacube.pricing.risk.margin_calls import Account

_ROUNDING = 1e-6


@dataclass(frozen=True)
class NettingSet:
    """`trades` are positions in the portfolio, and `maturity` the day of their last flow.

    `factors` are the market factors that move it, and `references` the names of its default
    swaps. `value` is today's, and `gross_value` the scale of its rounding errors.
    `claim_steps` has each `longest_step` of its claims, with the last payment of those claims.
    """

    name: str
    counterparty: str
    trades: range
    netting: Netting
    agreement: Agreement
    factors: tuple[str, ...]
    references: tuple[str, ...]
    dependence: SetDependence | None
    maturity: int
    value: float
    gross_value: float
    claim_steps: tuple[tuple[int, int], ...]

    @property
    def exposed_until(self) -> int:
        """The last day on which anything, collateral included, may be outstanding."""
        return self.agreement.exposed_until(self.maturity)

    @property
    def noise(self) -> float:
        """An amount of this set that is smaller is float32's rounding."""
        return _ROUNDING * self.gross_value

    @property
    def account(self) -> Account:
        return Account(self.trades, self.agreement, self.counterparty, self.exposed_until)

    @property
    def jumps_at_default(self) -> bool:
        """Whether a party's default moves its default swaps."""
        return self.dependence is not None and self.dependence.moves_references

    @property
    def needs_every_day(self) -> bool:
        """Whether every day of its life must be a market day."""
        return self.agreement.needs_every_day or self.netting == "sign" or self.jumps_at_default

    @property
    def needs_whole_life(self) -> bool:
        """Whether one day's figures depend on days far from it."""
        running = self.agreement.margined and self.agreement.rule == "balance"
        return running or self.netting == "sign" or self.dependence is not None
