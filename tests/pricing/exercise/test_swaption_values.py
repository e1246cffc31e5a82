"""Today's value of swaptions, against QuantLib, closed forms and parity."""

import numpy as np
import pytest
import QuantLib as ql
from scipy.optimize import brentq
from scipy.stats import ncx2

import xvacube
from tests.books import PLAIN_CONVENTIONS, TODAY, ZERO_RATES, Book, npv, profile, swap
from tests.oracles import instruments
from tests.oracles.hull_white import Curve, ql_date
from xvacube.pricing.exercise import swaptions as claims

pytestmark = pytest.mark.slow

CURVE = Curve(TODAY, ZERO_RATES)
YEARS = range(2028, 2036)
CIR = {"initial": 0.02, "mean_reversion": 0.3, "long_term": 0.03, "volatility": 0.08}
CIR_MODELS = {"rates.EUR": {"model": "cir++"} | CIR}


def swaption(trade_id, maturity="2036-06-30", **terms):
    usual = {"start": "2028-06-30", "fixed_rate": 0.03, "position": "buy"}
    usual |= {"type": "swaption", "exercise": "european", "settlement": "physical"}
    return swap(trade_id, maturity, **usual | terms)


def values(trades, **files):
    return npv(Book(trades, **files).simulation(grid="1M:6M, 2Y:10Y", paths=1024).run())


def quantlib_value(trade, engine):
    terms = PLAIN_CONVENTIONS | trade
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = CURVE.today
        _, underlying = instruments.swap(terms, CURVE)
        starts = [d for d in instruments.schedule(terms, "fixed").dates()[:-1] if d > CURVE.today]
        bermudan = trade["exercise"] == "bermudan"
        exercise = ql.BermudanExercise(starts) if bermudan else ql.EuropeanExercise(starts[0])
        option = ql.Swaption(underlying, exercise)
        option.setPricingEngine(engine(ql.HullWhite(CURVE.handle, 0.03, 0.008)))
        return option.NPV()


def cases(exercise):
    return [
        swaption(
            f"{side}{rate}{start}", direction=side, fixed_rate=rate, start=start, exercise=exercise
        )
        for side in ("payer", "receiver")
        for rate, start in ((0.03, "2028-06-30"), (0.02, "2027-06-30"), (0.04, "2031-06-30"))
    ]


def test_europeans_match_jamshidian():
    trades = [*cases("european"), swaption("SHORT", "2031-07-30", start="2026-07-30")]
    found = values(trades)
    for trade in trades:
        expected = quantlib_value(trade, ql.JamshidianSwaptionEngine)
        assert found[trade["trade_id"]] == pytest.approx(expected, rel=2e-5)


def test_bermudans_are_just_below_finite_differences():
    trades = cases("bermudan")
    found = values(trades)
    for trade in trades:
        best = quantlib_value(trade, lambda model: ql.FdHullWhiteSwaptionEngine(model, 400, 400))
        assert -2e-3 < found[trade["trade_id"]] / best - 1 < 3e-4


def test_the_reference_book():
    """Its figures come from an independent quadrature."""
    trades = [swaption("EUROPEAN"), swaption("BERMUDAN", exercise="bermudan")]
    results = Book(trades).simulation(grid="6M:10Y", paths=16384).run()
    for name, value, error, sampling in (
        ("EUROPEAN", 265882.2608, 530, 4000),
        ("BERMUDAN", 403137.6494, 3200, 6000),
    ):
        before = profile(results, name).loc["2027-06-30"]
        assert npv(results)[name] == pytest.approx(value, abs=error)
        assert before["discounted_epe"] == pytest.approx(value, abs=sampling)
        assert before["discounted_ene"] == 0


def cir_receiver(rate):
    """Jamshidian's sum of the CIR++ bond calls of Brigo and Mercurio (2006, 3.9)."""
    start, *ends = (ql_date(f"{year}-06-30") - CURVE.today for year in range(2028, 2037))
    x0, k, theta, sigma = CIR.values()
    h = np.sqrt(k**2 + 2 * sigma**2)

    def bond_terms(t):
        below = 2 * h + (k + h) * np.expm1(h * t)
        level = (2 * h * np.exp((k + h) * t / 2) / below) ** (2 * k * theta / sigma**2)
        return level, 2 * np.expm1(h * t) / below

    def shift(day):
        level, slope = bond_terms(day / 365)
        return CURVE(day) / (level * np.exp(-slope * x0))

    level, slope = bond_terms((np.array(ends) - start) / 365)
    level *= np.array([shift(end) for end in ends]) / shift(start)
    coupons = rate + (np.array(ends) == ends[-1])
    root = brentq(lambda x: coupons @ (level * np.exp(-slope * x)) - 1, 0, 1)
    rho, psi = 2 * h / (sigma**2 * np.expm1(h * start / 365)), (k + h) / sigma**2

    def below_root(b):
        centrality = 2 * rho**2 * x0 * np.exp(h * start / 365) / (rho + psi + b)
        return ncx2.cdf(2 * root * (rho + psi + b), 4 * k * theta / sigma**2, centrality)

    bonds = coupons * [CURVE(end) for end in ends]
    return 1e7 * (bonds @ below_root(slope) - CURVE(start) * below_root(0))


def test_cir_europeans_match_the_closed_form():
    rates = (0.027, 0.03, 0.036)
    trades = [swaption(f"R{r}", direction="receiver", fixed_rate=r) for r in rates]
    found = values(trades, models=CIR_MODELS)
    for rate in rates:
        assert found[f"R{rate}"] == pytest.approx(cir_receiver(rate), rel=3e-4)


@pytest.mark.parametrize("models", [Book([]).models, CIR_MODELS], ids=["hull-white", "cir++"])
@pytest.mark.parametrize("index", ["EUR-EURIBOR-6M", "EUR-ESTR"])
def test_payer_less_receiver_is_the_swap(index, models):
    terms = {"start": "2027-01-31", "index": index, "spread": 0.002, "fixed_rate": 0.029}
    trades = [
        swaption("PAYER", settlement="cash", **terms),
        swaption("RECEIVER", direction="receiver", position="sell", **terms),
        swap("SWAP", "2036-06-30", **terms),
    ]
    found = values(trades, conventions={}, models=models)
    assert found["PAYER"] + found["RECEIVER"] == pytest.approx(found["SWAP"], abs=2)


def test_without_volatility_the_best_forward_swap_is_entered():
    swaps = [swap(f"S{y}", "2036-06-30", start=f"{y}-06-30", fixed_rate=0.03) for y in YEARS]
    trades = [
        swaption("BERMUDAN", exercise="bermudan"),
        swaption("WORTHLESS", exercise="bermudan", fixed_rate=0.05),
    ]
    found = values(trades + swaps, models={"rates.EUR": {"model": "deterministic"}})
    forwards = found[[f"S{year}" for year in YEARS]]
    assert forwards.argmax() > 0
    assert found["BERMUDAN"] == pytest.approx(forwards.max(), rel=1e-8)
    assert found["WORTHLESS"] == 0


def test_a_poor_exercise_rule_is_reported(monkeypatch):
    monkeypatch.setattr(claims, "fit_boundaries", lambda model, days, side, values, roots: roots)
    with pytest.warns(UserWarning, match="exercise rule.*HASTY"):
        values([swaption("HASTY", exercise="bermudan")])


def test_seasoned_options():
    trades = [
        swaption("OLD", "2036-03-30", start="2024-03-30", exercise="bermudan"),
        swaption("NEW", "2036-03-30", start="2027-03-30", exercise="bermudan"),
        swaption("EXPIRED", start="2026-06-29", settlement="cash"),
        swaption("TODAY", start=str(TODAY), fixed_rate=0.02),
        swap("SWAP", "2036-06-30", fixed_rate=0.02),
    ]
    with pytest.warns(UserWarning, match="Worth zero.*EXPIRED"):
        found = values(trades)
    assert found["OLD"] == pytest.approx(found["NEW"], rel=1e-12)
    assert found["EXPIRED"] == 0
    assert found["TODAY"] == pytest.approx(found["SWAP"], rel=1e-9)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"start": "2026-06-29"}, "expired.*[Bb]ook the swap"),
        ({"exercise": "bermudan", "fixed_frequency": "3M"}, "float_frequency.*inside a floating"),
    ],
)
def test_what_cannot_be_valued_is_refused(terms, message):
    with pytest.raises(xvacube.InputError, match=f"(?s){message}"):
        values([swaption("BAD", **terms)])
