"""Brigo, Capponi and Pallavicini (2011): a collateralised CDS under a Gaussian copula."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from xvacube.pricing.cds.deal import CdsValuation, Contract, Deal, Name
from xvacube.pricing.cds.gaussian_copula import BarrierCorrelations, GaussianCopula
from xvacube.pricing.cds.legs import risk_free_legs
from xvacube.pricing.market.curves import DiscountCurve
from xvacube.pricing.models.cir import Cir
from xvacube.validation.paper import Paper, Row

NAMES = {
    "low": Name(0.3, Cir(initial=0.0003, mean_reversion=0.1, long_term=0.0005, volatility=0.01)),
    "mid": Name(0.3, Cir(initial=0.01, mean_reversion=0.8, long_term=0.02, volatility=0.2)),
    "high": Name(0.3, Cir(initial=0.03, mean_reversion=0.5, long_term=0.05, volatility=0.5)),
}
"""Table 1."""
SPREADS = {
    "low": (0, 0, 0, 1, 1, 1, 1, 1, 1, 1),
    "mid": (92, 104, 112, 117, 120, 122, 124, 125, 126, 127),
    "high": (234, 244, 248, 250, 251, 252, 253, 253, 254, 254),
}
"""Table 2: basis points, for 1 to 10 years."""
DEAL = Deal(
    DiscountCurve.from_zero_rates([1.0], [0.03]),
    Contract(side=1, maturity=5.0, spread=0.01),
    bank=NAMES["mid"],
    counterparty=NAMES["mid"],
    reference=NAMES["high"],
)

_Margin = Literal["none", "quarterly", "continuous"]
_LOW = "Table 1's low-risk parameters give 2.2 to 2.6 bp, so they did not make this column"
_UNCORRELATED = (
    "quadrature confirms 16.2 bp; a loss given default of 0.6 gives 10.7, but then the 60, "
    "the 3.5 and Table 2 fail"
)
_QUARTERLY = "only continuous margin removes it all: the value drifts between quarterly calls"
_NO_PATH = "the paper plots one path that it does not state"


def common_correlation(rho: float) -> BarrierCorrelations:
    """One correlation for all three pairs, as throughout the paper."""
    return BarrierCorrelations(
        bank_counterparty=rho, counterparty_reference=rho, bank_reference=rho
    )


def _spreads() -> Iterator[Row]:
    for level, spreads in SPREADS.items():
        for years, published in enumerate(spreads, 1):
            deal = replace(DEAL, contract=Contract(1, years, 0.0), reference=NAMES[level])
            protection, annuity = risk_free_legs(deal)
            figure, reason = f"{level} risk, {years}Y spread (bp)", _LOW if level == "low" else ""
            yield Row("Table 2", figure, published, 1e4 * protection / annuity, 0.5, reason)


def _price(rho: float, margin: _Margin) -> CdsValuation:
    return GaussianCopula(correlations=common_correlation(rho), margin=margin).price(DEAL)


def _adjustments() -> Iterator[Row]:
    """The levels that the text reads off Figure 1, for a buyer who pays 100 bp."""
    levels: tuple[tuple[float, _Margin, float, float, str], ...] = (
        (0.0, "none", 10.0, 2.0, _UNCORRELATED),
        (0.0, "quarterly", 0.0, 0.5, _QUARTERLY),
        (0.0, "continuous", 0.0, 0.5, ""),
        (0.9, "none", 60.0, 5.0, ""),
        (0.9, "quarterly", 60.0, 6.0, ""),
        (0.9, "continuous", 60.0, 6.0, ""),
    )
    for rho, margin, published, tolerance, reason in levels:
        valuation, case = _price(rho, margin), f"correlation {rho:g}, margin {margin} (bp)"
        cva, dva = 1e4 * (valuation.cva or 0.0), 1e4 * (valuation.dva or 0.0)
        yield Row("Figure 1", f"CVA, {case}", published, cva, tolerance, reason)
        if (rho, margin) == (0.0, "quarterly"):
            yield Row("Figure 1", f"DVA, {case}", 3.5, dva, 0.5)


def _survival() -> Iterator[Row]:
    for rho in (0.0, 0.3, 0.6, 0.9):
        model = GaussianCopula(correlations=common_correlation(rho))
        curves = model.survival_curves(DEAL, 1.75, level=0.04, cumulative=(0.025, 0.065, 0.025))
        for when, curve in (("before", curves.before_default), ("on", curves.on_bank_default)):
            figure = f"survival to 5Y {when} the bank's default, correlation {rho:g}"
            yield Row("Figure 3", figure, None, float(curve[-1]), None, _NO_PATH)


def _rows() -> Iterator[Row]:
    yield from _spreads()
    yield from _adjustments()
    yield from _survival()


PAPER = Paper(
    key="brigo",
    citation="Brigo, Capponi and Pallavicini (2011)",
    conventions=(
        "The paper gives no interest rate. A flat, continuous 3% fits Table 2.",
        "Every loss given default is 0.7. The stated 40% recovery would turn the 251 bp of "
        "Table 2 into 215.5.",
        "The hazards are the CIR processes of Table 1, with no shift.",
        "Premiums are quarterly, with the accrued part paid at default, though the paper's "
        "formulas pay them continuously.",
        "The close-out is dirty: the running premium counts in full.",
        "Quarterly collateral is zero in the first quarter, and is still out if the reference "
        "defaults between the last call and a party's default.",
        "Figure 1 is compared through the levels that the text quotes. High correlation is read "
        "as 0.9, collateral as re-hypothecated, and the DVA of 3.5 bp as quarterly margin.",
        "For Figure 3's path at 1.75 years, the reference's hazard is 0.04, and the integrated "
        "hazards are 0.065 for the reference and 0.025 for each party.",
    ),
    rows=_rows,
)
