"""What a default costs, given the close-out mark and the collateral.

With M the mark and K the collateral that the bank holds, x+ = max(x, 0) and x- = max(-x, 0), four
amounts are at risk (Brigo, Capponi and Pallavicini 2011; Durand and Rutkowski 2012):

    claim          (M+ - K+)+    the bank's unsecured claim
    excess posted  (K- - M-)+    collateral that the counterparty should give back
    debt           (M- - K-)+    the bank's unsecured debt
    excess held    (K+ - M+)+    collateral that the bank should give back

The bank settles for M less its loss: the first two times their loss rates, less the other two
times theirs. Initial margin is held gross by a custodian, so it is never at risk. The debtor's is
seized up to what it owes, which moves M towards K by as much.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from xvacube.pricing.arrays import Floats
from xvacube.pricing.risk import induction_kernels as kernels
from xvacube.pricing.risk.defaults import DEFAULTERS


class LossRates(NamedTuple):
    """The share of each amount at risk that is never paid."""

    claim: float = 0.0
    excess_posted: float = 0.0
    debt: float = 0.0
    excess_held: float = 0.0

    def loss(
        self,
        mark: Floats | float,
        collateral: Floats | float = 0.0,
        initial_margin: kernels.InitialMargin = (0.0, 0.0),
    ) -> Floats:
        """The bank's loss against the mark. A gain is negative."""
        loss: Floats = kernels.settlement_loss(mark, mark, collateral, self, initial_margin)
        return loss


@dataclass(frozen=True)
class Recovery:
    """What a defaulter pays of its debt, and of collateral that it re-used (by default as much)."""

    debt: float
    reused: float | None = None

    def losses(self) -> tuple[float, float]:
        return 1.0 - self.debt, 1.0 - (self.debt if self.reused is None else self.reused)


@dataclass(frozen=True)
class Settlement:
    """Segregated collateral always comes back. Under `one_way` a survivor pays nothing.

    When both default, each pays `joint_recovery` of what it owes, or else its own recovery.
    A `side` of 1 or -1 says that the contract is known always to be a claim, or a debt.
    """

    bank: Recovery
    counterparty: Recovery
    segregated: bool = False
    one_way: bool = False
    joint_recovery: float | None = None
    side: int = 0

    def rates(self, *, bank_defaults: bool, counterparty_defaults: bool) -> LossRates:
        both = bank_defaults and counterparty_defaults

        def unpaid(party: Recovery, defaults: bool) -> tuple[float, float]:
            if both and self.joint_recovery is not None:
                debt, reused = Recovery(self.joint_recovery, party.reused).losses()
            elif defaults:
                debt, reused = party.losses()
            else:
                debt = reused = float(self.one_way)
            return debt, 0.0 if self.segregated else reused

        theirs = unpaid(self.counterparty, counterparty_defaults)
        ours = unpaid(self.bank, bank_defaults)
        return LossRates(*(ours if self.side < 0 else theirs), *(theirs if self.side > 0 else ours))

    def event_rates(self) -> list[LossRates]:
        """Those of each of DEFAULTERS."""
        return [self.rates(bank_defaults=a, counterparty_defaults=b) for a, b in DEFAULTERS]

    def standard_rates(self, *, bank_defaults: bool) -> LossRates:
        """The loss rates of the market-standard CVA or, with their sign turned, of its DVA."""
        rates = replace(self, one_way=False).rates(
            bank_defaults=bank_defaults, counterparty_defaults=not bank_defaults
        )
        return LossRates(*(-rate for rate in rates)) if bank_defaults else rates
