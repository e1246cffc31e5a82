"""The tables of Teng, Ehrhardt and Guenther (2013), in basis points."""

from collections.abc import Iterator

import numpy as np

from xvacube.pricing.cds.cir_fit import par_spreads
from xvacube.pricing.cds.common_shock import CommonShock, Shocks
from xvacube.pricing.cds.deal import Contract, Deal, Name
from xvacube.pricing.cds.legs import risk_free_legs
from xvacube.pricing.market.curves import DiscountCurve, HazardCurve
from xvacube.pricing.market.hazard_bootstrap import bootstrap_hazard
from xvacube.pricing.models.cir import Cir
from xvacube.validation.paper import Paper, Row


def _cir(initial: float, reversion: float, long_term: float, volatility: float) -> Cir:
    return Cir(
        initial=initial, mean_reversion=reversion, long_term=long_term, volatility=volatility
    )


_BP = 1e4
_RECOVERY = 0.4
DISCOUNT = DiscountCurve.from_zero_rates([1.0], [0.03])
LEVELS = {
    "extremely_low": _cir(1e-05, 0.9, 0.001, 0.005),
    "low": _cir(0.001, 0.9, 0.001, 0.01),
    "medium": _cir(0.01, 0.8, 0.02, 0.1),
    "high": _cir(0.04, 0.5, 0.05, 0.3),
}
RECOVERIES = {"extremely_low": 0.4, "low": 0.4, "medium": 0.35, "high": 0.3}
_SPREADS = {
    "extremely_low": (2.0, 3.0, 4.0, 4.0, 5.0, 5.0),
    "low": (6.0, 6.0, 6.0, 6.0, 6.0, 6.0),
    "medium": (85.0, 97.0, 105.0, 110.0, 113.0, 115.0),
    "high": (293.0, 298.0, 301.0, 302.0, 302.0, 303.0),
}

ALPHAS = (0.01, 0.03, 0.05, 0.1, 0.15, 0.2, 0.25)
SCENARIOS = {
    1: ("medium", "low", "high"),
    2: ("high", "low", "medium"),
    3: ("low", "high", "medium"),
    4: ("medium", "medium", "high"),
    5: ("low", "low", "high"),
}
"""The risk of the counterparty, the bank and the reference."""
ADJUSTMENTS = {
    (1, 1): (7.0, 12.5, 18.4, 32.6, 46.0, 59.7, 74.4),
    (1, -1): (4.1, 4.0, 3.9, 3.6, 3.2, 2.9, 2.6),
    (2, 1): (6.5, 12.5, 19.1, 35.1, 50.8, 66.4, 83.1),
    (2, -1): (0.7, 0.5, 0.3, 0.0, -0.1, -0.3, -0.3),
    (3, 1): (-0.6, -0.4, 0.0, 0.8, 1.6, 2.2, 3.3),
    (3, -1): (-6.3, -6.3, -6.3, -6.5, -6.5, -6.4, -6.5),
    (4, 1): (2.9, 8.3, 14.1, 28.0, 41.5, 54.8, 69.3),
    (4, -1): (-2.9, -3.1, -3.1, -3.6, -4.2, -4.6, -5.1),
    (5, 1): (0.2, 0.4, 0.8, 1.5, 2.3, 2.8, 4.0),
    (5, -1): (-0.1, -0.1, -0.1, -0.1, -0.1, -0.1, -0.1),
}
"""By scenario and side, for each of `ALPHAS`."""

_YEARS = np.arange(1.0, 11.0)
QUOTES = {
    ("Shell", 2006): (4.0, 5.8, 7.8, 10.1, 11.7, 15.8, 19.4, 20.5, 21.0, 21.4),
    ("Shell", 2008): (24.0, 24.6, 26.4, 28.5, 30.0, 32.1, 33.6, 35.1, 36.3, 37.2),
    ("Lehman", 2006): (6.8, 10.2, 14.4, 18.7, 23.2, 27.3, 30.5, 33.7, 36.5, 38.6),
    ("Lehman", 2008): (203.0, 188.5, 166.75, 152.25, 145.0, 136.3, 130.0, 125.8, 122.6, 120.0),
    ("British Airways", 2006): (10.0, 23.2, 50.6, 80.2, 110.0, 129.5, 142.8, 153.6, 162.1, 168.8),
    ("British Airways", 2008): (
        151.0,
        230.0,
        275.0,
        305.0,
        335.0,
        342.0,
        347.0,
        350.6,
        353.3,
        355.5,
    ),
}
_FITTED = {
    ("Shell", 2006): _cir(0.0001, 0.0394, 0.0219, 0.0192),
    ("Shell", 2008): _cir(0.003, 0.1835, 0.0089, 0.0057),
    ("Lehman", 2006): _cir(0.0001, 0.036, 0.0432, 0.0533),
    ("Lehman", 2008): _cir(0.6611, 7.8788, 0.0208, 0.5722),
    ("British Airways", 2006): _cir(2e-05, 0.0266, 0.2582, 0.0003),
    ("British Airways", 2008): _cir(1e-05, 0.6773, 0.0782, 0.2242),
}
_FIT_TOLERANCES = {"Shell": 3.0, "Lehman": 2.0, "British Airways": 25.0}
_LEHMAN_PREMIUM = 23.2 / _BP
_YEARS_HELD = 847 / 365


def scenario_deal(scenario: int, side: int) -> Deal:
    """A deal of Table 3, at the par spread of the reference without shocks."""
    counterparty, bank, reference = (Name(_RECOVERY, LEVELS[x]) for x in SCENARIOS[scenario])
    spread = float(par_spreads(reference, [5.0], DISCOUNT)[0])
    return Deal(DISCOUNT, Contract(side, 5.0, spread), bank, counterparty, reference)


def shocks(alpha: float, counterparty: float, bank: float, reference: float) -> Shocks:
    """The rates for these hazards, with `alpha` for counterparty and reference, and else 0.01."""
    return Shocks(
        bank_counterparty=0.01 * min(bank, counterparty),
        counterparty_reference=alpha * min(counterparty, reference),
        bank_reference=0.01 * min(bank, reference),
        all=0.01 * min(bank, counterparty, reference),
    )


def quoted_curve(name: str, year: int) -> HazardCurve:
    """The hazards bootstrapped from Table 4."""
    return bootstrap_hazard(_YEARS, np.array(QUOTES[name, year]) / _BP, _RECOVERY, DISCOUNT)


def adjusted_mark(buyer: str, alpha: float, parameters_of: int = 2006) -> float:
    """The 2008 mark of protection on Lehman, less the change in its adjustment since 2006.

    `parameters_of` is the year whose CIR parameters are used in 2008.
    """
    then = _market_adjustment(buyer, alpha, 2006, 2006) / float(DISCOUNT.discount(_YEARS_HELD))
    return _risk_free_mark() - _market_adjustment(buyer, alpha, 2008, parameters_of) + then


def _market_adjustment(buyer: str, alpha: float, year: int, parameters_of: int) -> float:
    """The buyer's bilateral CVA. Shell is the bank, whichever party buys."""
    names, side = ("British Airways", "Shell", "Lehman"), 1 if buyer == "Shell" else -1
    counterparty, bank, reference = (Name(_RECOVERY, _FITTED[n, parameters_of]) for n in names)
    rates = shocks(alpha, *(float(quoted_curve(name, year).hazards[4]) for name in names))
    deal = Deal(DISCOUNT, Contract(side, 5.0, _LEHMAN_PREMIUM), bank, counterparty, reference)
    return side * _BP * CommonShock(shocks=rates, party_ties=False).price(deal).bilateral_cva


def _risk_free_mark() -> float:
    lehman = Name(_RECOVERY, curve=quoted_curve("Lehman", 2008))
    deal = Deal(DISCOUNT, Contract(1, 5.0, _LEHMAN_PREMIUM), Name(), Name(), lehman)
    protection, annuity = risk_free_legs(deal)
    return _BP * (protection - _LEHMAN_PREMIUM * annuity)


def _table_2() -> Iterator[Row]:
    for level, published in _SPREADS.items():
        spreads = _BP * par_spreads(Name(RECOVERIES[level], LEVELS[level]), _YEARS[:6], DISCOUNT)
        for year, (quote, spread) in enumerate(zip(published, spreads.tolist(), strict=True), 1):
            figure = f"spread, {level.replace('_', ' ')} risk, {year}Y"
            yield Row("Table 2", figure, quote, spread, 0.75)


def _table_3() -> Iterator[Row]:
    for (scenario, side), published in ADJUSTMENTS.items():
        deal = scenario_deal(scenario, side)
        for alpha, value in zip(ALPHAS, published, strict=True):
            alphas = Shocks(
                bank_counterparty=0.01, counterparty_reference=alpha, bank_reference=0.01, all=0.01
            )
            computed = _BP * CommonShock(alphas=alphas, party_ties=False).price(deal).bilateral_cva
            role = "buyer" if side > 0 else "seller"
            figure = f"bilateral CVA, scenario {scenario}, {role}, alpha {alpha:g}"
            yield Row("Table 3", figure, value, computed, 0.5 + 0.05 * abs(value))


def _table_4() -> Iterator[Row]:
    for (name, year), quotes in QUOTES.items():
        spreads = _BP * par_spreads(Name(_RECOVERY, _FITTED[name, year]), _YEARS, DISCOUNT)
        misprinted = (name, year) == ("Lehman", 2008)
        reason = "The initial hazard printed in Table 5, 0.6611, is far too high for these quotes."
        for term, (quote, spread) in enumerate(zip(quotes, spreads.tolist(), strict=True), 1):
            figure = f"spread, {name}, {year}, {term}Y"
            yield Row("Table 4", figure, quote, spread, _FIT_TOLERANCES[name], reason * misprinted)


def _market_case() -> Iterator[Row]:
    yield Row("Market case", "risk-free mark in 2008", 529.3, _risk_free_mark(), 2.5)
    for buyer in ("Shell", "British Airways"):
        for alpha in ALPHAS:
            figure = f"adjusted mark, {buyer} buys, alpha {alpha:g}"
            mark = adjusted_mark(buyer, alpha)
            yield Row("Market case", figure, None, mark, None, "The paper only plots it.")


def _rows() -> Iterator[Row]:
    for table in (_table_2, _table_3, _table_4, _market_case):
        yield from table()


PAPER = Paper(
    key="teng",
    citation="Teng, Ehrhardt and Guenther (2013), Bilateral Counterparty Risk Valuation of CDS "
    "Contracts with Simultaneous Defaults",
    conventions=(
        "The paper states no interest rate. A flat, continuous 3% fits Table 2.",
        "Table 3 uses the reference's five-year par spread without shocks, at a recovery of 40%, "
        "and closes out at the clean price.",
        "A shock's rate is its alpha times the lowest five-year forward hazard among its members, "
        "and adds to their CIR hazards.",
        "Table 3 is matched only if a joint default of the two parties costs nothing "
        "(party_ties = false), although the paper's formula counts it.",
        "These choices were found by comparing with Table 3, so its match is partly a fit. It "
        "holds to 0.5 bp plus 5%, and not to the printed standard errors.",
        "Table 4 is compared with the spreads that the parameters of Table 5 imply. Those fit "
        "loosely: to 3 bp for Shell, 2 bp for Lehman in 2006 and 25 bp for British Airways.",
        "The 2008 mark is that of a new five-year contract at 23.2 bp on Lehman's quotes. Its "
        "adjustments use the 2006 CIR parameters and each date's fifth-year quoted hazards.",
        "Whichever party buys, the alpha that varies is that of British Airways and Lehman.",
    ),
    rows=_rows,
)
