"""Xiao (2018): a five-year CDS under joint Bernoulli defaults."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from xvacube.pricing.arrays import DAYS_PER_YEAR
from xvacube.pricing.cds.deal import Contract, Deal, Name
from xvacube.pricing.cds.joint_bernoulli import JointBernoulli
from xvacube.pricing.cds.period_legs import period_legs
from xvacube.pricing.market.curves import DiscountCurve
from xvacube.pricing.market.hazard_bootstrap import bootstrap_hazard
from xvacube.pricing.models.cir import Cir
from xvacube.validation.paper import Paper, Row

_RECOVERY = 0.6
_BASIS_POINT = 1e-4
_TOLERANCE = 2.5e-5
_FIT_TOLERANCE = 3e-4
_MARKET = (  # Table 1: days, zero rate, spread of an A-rated name
    (31, 0.0028, 0.0042),
    (91, 0.0027, 0.0042),
    (182, 0.0029, 0.0042),
    (365, 0.0043, 0.0045),
    (548, 0.0071, 0.0049),
    (730, 0.0102, 0.0052),
    (1095, 0.016, 0.0058),
    (1825, 0.0249, 0.007),
    (2555, 0.0306, 0.0079),
    (3650, 0.0355, 0.0091),
    (5475, 0.0405, 0.0106),
)
_KNOTS = (0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 5.0)
_QUALITIES = ("A", "A+100bp", "A+200bp", "A+300bp")
_PROCESSES = (  # Table 2: speed, long-term mean, volatility
    (0.14, 0.035, 0.022),
    (0.18, 0.056, 0.028),
    (0.25, 0.077, 0.039),
    (0.36, 0.099, 0.056),
)
_RISKY_BUYER = (0.02703, 0.02708, 0.02713, 0.02717)
_RISKY_SELLER = (0.02695, 0.02687, 0.0268, 0.02672)
_SLOPES = (  # key, label, published slope and tolerance in basis points
    ("bank_counterparty", "buyer-seller correlation", -0.06, 0.03),
    ("bank_reference", "buyer-reference correlation", -0.09, 0.03),
    ("counterparty_reference", "seller-reference correlation", -53.0, 1.0),
    ("comrelation", "comrelation", -14.0, 0.5),
)
_MISPRINT = (
    "Every reading of the hazard rates gives about -1, so the published figure may be a misprint"
    " for -0.9."
)
_ROUGH_FIT = "The CIR of Table 2 fits only roughly: it is high near one year and low beyond five."

_QUARTERS = np.arange(1, 61) / 4.0
_DISCOUNT = DiscountCurve.from_zero_rates(
    _QUARTERS, np.interp(_QUARTERS * DAYS_PER_YEAR, *np.transpose(_MARKET)[:2])
)


def process(quality: int) -> Cir:
    """The CIR hazard of a name whose spreads are `quality` x 100 basis points above A."""
    speed, mean, volatility = _PROCESSES[quality]
    initial = (_MARKET[0][2] + 0.01 * quality) / (1.0 - _RECOVERY)
    return Cir(initial=initial, mean_reversion=speed, long_term=mean, volatility=volatility)


def deal(buyer: int | None, seller: int | None) -> Deal:
    """The bank buys protection on an A+200bp name. A quality of None cannot default."""
    reference = replace(_quoted(2), cir=process(2))
    return Deal(_DISCOUNT, Contract(1, 5.0, 0.027), _quoted(buyer), _quoted(seller), reference)


def slope(key: str, case: Deal) -> float:
    """Half the move in the fair spread, in basis points, as `key` goes from -1 to 1."""

    def spread(strength: float) -> float:
        keys = {key: strength} if key == "comrelation" else {"correlations": {key: strength}}
        model = {"joint_recovery": 0.5, "allow_negative_probabilities": True, **keys}
        return JointBernoulli.model_validate(model).price(case).fair_spread

    return (spread(1.0) - spread(-1.0)) / 2.0 / _BASIS_POINT


def _quoted(quality: int | None) -> Name:
    if quality is None:
        return Name(_RECOVERY)
    spreads = [spread + 0.01 * quality for _, _, spread in _MARKET[1 : len(_KNOTS) + 1]]
    return Name(_RECOVERY, curve=bootstrap_hazard(_KNOTS, spreads, _RECOVERY, _DISCOUNT))


def _cir_spread(quality: int, days: int) -> float:
    ends = Contract(1, days / DAYS_PER_YEAR, 0.0).premium_times
    protection, annuity = period_legs(Name(_RECOVERY, process(quality)), ends, _DISCOUNT)
    return protection / annuity


def _fair_spread(buyer: int | None, seller: int | None) -> float:
    return JointBernoulli(joint_recovery=0.0).price(deal(buyer, seller)).fair_spread


def _rows() -> Iterator[Row]:
    for days, _, spread in _MARKET:
        figure, computed = f"A spread at {days} days, from the CIR", _cir_spread(0, days)
        reason = _ROUGH_FIT if abs(computed - spread) > _FIT_TOLERANCE else ""
        yield Row("Table 1", figure, spread, computed, _FIT_TOLERANCE, reason)
    for quality, label in enumerate(_QUALITIES):
        quote, computed = 0.007 + 0.01 * quality, _cir_spread(quality, 1825)
        yield Row("Table 2", f"five-year spread, {label}", quote, computed, _FIT_TOLERANCE)
    yield Row("Table 3", "spread, riskless parties", 0.027, _fair_spread(None, None), _TOLERANCE)
    for quality, label in enumerate(_QUALITIES):
        computed = _fair_spread(quality, None)
        yield Row("Table 3", f"spread, buyer {label}", _RISKY_BUYER[quality], computed, _TOLERANCE)
    for quality, label in enumerate(_QUALITIES):
        published, computed = _RISKY_SELLER[quality], _fair_spread(None, quality)
        yield Row("Table 4", f"spread, seller {label}", published, computed, _TOLERANCE)
    yield Row("Figure 1", "spread, independent names", 0.02703, _fair_spread(1, 0), _TOLERANCE)
    for key, label, published, tolerance in _SLOPES:
        computed, reason = slope(key, deal(1, 0)), _MISPRINT if key == "bank_reference" else ""
        yield Row("Figure 1", f"slope in the {label}, bp", published, computed, tolerance, reason)


PAPER = Paper(
    key="xiao",
    citation=(
        "Xiao (2018), The Valuation of Credit Default Swap with Counterparty Risk and"
        " Collateralization"
    ),
    conventions=(
        "The paper gives no recoveries. All three are 0.6, the value at which Table 2 fits Table 1"
        " and the two large slopes appear.",
        "Settlement is two-way. One-way settlement would reverse the sign of Table 3.",
        "Periods are exactly a quarter. Zero rates are linear in time between the quoted terms.",
        "Table 2 swaps the letters of the CIR speed and mean; its row titles are followed. A"
        " process starts at the shortest spread over the loss given default.",
        "The parties follow curves bootstrapped from Table 1. The reference is its CIR process,"
        " shifted onto its curve, so the spread between riskless parties is an input.",
        "A slope is half the change in the spread from -1 to 1. Most of that range has negative"
        " probabilities, which are allowed here and not clipped.",
    ),
    rows=_rows,
)
