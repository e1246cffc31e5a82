"""One netting set's exposure, CVA, DVA and risky value, from its values on all paths."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from xvacube.pipeline.job import Job, NettingSet
from xvacube.pricing.arrays import Floats
from xvacube.pricing.defaults import Party
from xvacube.pricing.exposure import expected_exposure, potential_future_exposure
from xvacube.pricing.induction import RegressionState, realised_values, roll_back

PROFILE = ("discounted_epe", "discounted_ene", "ee", "pfe", "collateral")
ADJUSTMENTS = ("bilateral_cva", "cva", "dva")


@dataclass(frozen=True)
class SetFigures:
    """`profile` is [PROFILE, date], and `sums` is [ADJUSTMENTS, replicate]."""

    profile: Floats
    sums: Floats
    correlation_feasible: bool

    def with_exposure_of(self, other: "SetFigures") -> "SetFigures":
        """These figures, with the EE and PFE of a simulation under another measure."""
        taken = np.isin(PROFILE, ("ee", "pfe"))[:, None]
        return replace(self, profile=np.where(taken, other.profile, self.profile))


@dataclass(frozen=True)
class _CloseOut:
    """The adjustment on each path today and its regression; what is owed to and by the bank."""

    adjustment: Floats
    fitted: Floats
    claims: Floats
    debts: Floats
    expected_claims: Floats


class SetValuer:
    """Values one set between the bank and a counterparty.

    Each method returns its figures and its adjustments."""

    def __init__(
        self,
        job: Job,
        entry: NettingSet,
        parties: tuple[Party, Party],
        discount: Floats,
        state: RegressionState,
    ) -> None:
        self._job, self._entry, self._discount, self._state = job, entry, discount, state
        self._bank, self._counterparty = parties
        self._risky = job.settings.valuation.close_out == "risky"
        self._losses = job.default_model.losses(
            self._bank, self._counterparty, risky_close_out=self._risky
        )

    def netted(self, cashflows: Floats | None) -> tuple[SetFigures, Floats]:
        """One close-out of the whole set. With `cashflows`, the paper's estimator is used."""
        state = self._state
        adjustment, fitted = self._roll_back(state, cashflows)
        exposure = state.value - state.collateral if len(state.collateral) else state.value
        return self._figures(_CloseOut(adjustment, fitted, exposure, exposure, exposure))

    def trade_by_trade(
        self, trades: Iterable[tuple[Floats, Floats | None]]
    ) -> tuple[SetFigures, Floats]:
        """Each trade, given as its value and cash flows, is closed out alone."""
        shape = self._state.value.shape
        adjustment = np.zeros(shape[1])
        fitted, claims, debts = np.zeros((3, *shape))
        for value, cashflows in trades:
            own, regressed = self._roll_back(replace(self._state, value=value), cashflows)
            adjustment += own
            fitted += regressed
            claims += np.maximum(value, 0.0)
            debts += np.minimum(value, 0.0)
        claims, debts = claims.astype(np.float32), debts.astype(np.float32)
        return self._figures(_CloseOut(adjustment, fitted, claims, debts, claims))

    def by_sign(self, cashflows: Iterable[Floats]) -> tuple[SetFigures, Floats]:
        """Trades' receipts and payments are two portfolios (Lee 2018, equation 29b).

        Neither changes sign, so each path's own flows give its mean figures without bias. Only
        the quantile needs their conditional mean.
        """
        state, losses = self._state, self._losses
        receipts, payments = np.zeros((2, *state.value.shape))
        for flows in cashflows:
            receipts += np.maximum(flows, 0.0)
            payments += np.minimum(flows, 0.0)
        claims, debts = (realised_values(side, self._discount) for side in (receipts, payments))
        (lost, fitted_loss), (gained, fitted_gain) = (
            roll_back(
                state,
                side,
                self._discount,
                replace(losses, claim=share, debt=share),
                risky_close_out=self._risky,
            )
            for side, share in ((claims, losses.claim), (debts, losses.debt))
        )
        expected = state.conditional_means(claims)
        close_out = _CloseOut(lost + gained, fitted_loss + fitted_gain, claims, debts, expected)
        return self._figures(close_out)

    def _roll_back(self, state: RegressionState, cashflows: Floats | None) -> tuple[Floats, Floats]:
        realised = state.value if cashflows is None else realised_values(cashflows, self._discount)
        return roll_back(state, realised, self._discount, self._losses, risky_close_out=self._risky)

    def _figures(self, close_out: _CloseOut) -> tuple[SetFigures, Floats]:
        state, discount, entry = self._state, self._discount, self._entry
        epe, ee, cva = expected_exposure(
            close_out.claims, 1.0, discount, self._counterparty.expected_loss
        )
        ene, _, dva = expected_exposure(close_out.debts, -1.0, discount, self._bank.expected_loss)
        quantile = self._job.settings.valuation.pfe_quantile
        pfe = potential_future_exposure(close_out.expected_claims, quantile)
        held = state.collateral.mean(axis=1) if len(state.collateral) else np.zeros(len(epe))
        profile = np.array([epe, ene, ee, pfe, held])
        if entry.netting == "net":  # today is known in float64
            today = float(entry.agreement.called(np.array(entry.value)))
            owed, owing = max(entry.value - today, 0.0), max(today - entry.value, 0.0)
            profile[:, 0] = owed, owing, owed, owed, today
        feasible = self._job.default_model.admits(self._bank, self._counterparty)
        sums = self._job.sampling.sums(np.array([close_out.adjustment, cva, dva]))
        return SetFigures(profile, sums, feasible), close_out.fitted
