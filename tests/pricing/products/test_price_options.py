"""Equity and FX options against QuantLib, quadrature and parity."""

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

import xvacube
from tests.books import TODAY, Book, credit, cube, grid_days, npv, profile, quotes, trade, xva
from tests.oracles.hull_white import ql_date
from tests.pricing.products import option_books as books
from tests.pricing.products.option_books import (
    BOOK,
    CURVES,
    DIVIDEND,
    PRICE,
    SPOTS,
    day_of,
    on_share,
)
from xvacube.pricing.claims.black_formula import black_rows

END = "2030-06-30"
KINDS = {"call": ql.Option.Call, "put": ql.Option.Put}
PAIRS = {("USD", "EUR"): 0.75, ("EUR", "USD"): 1.3, ("GBP", "USD"): 1.55}
FROZEN_RATES = {f"rates.{currency}": {"model": "deterministic"} for currency in SPOTS}


def fx_option(currency, other, kind):
    terms = {"notional": 1e6, "direction": "buy", "strike": PAIRS.get((currency, other), 1.0)}
    terms |= {"currency": currency, "other_currency": other, "option_type": kind}
    return trade("fx_option", f"{currency}{other}_{kind}", END, **terms)


OPTIONS = [fx_option(*pair, kind) for pair in PAIRS for kind in KINDS] + [
    on_share("equity_option", f"{currency}_{kind}", END, currency, option_type=kind)
    for currency in books.SHARES
    for kind in KINDS
]
OTHERS = [
    on_share("equity_forward", "FORWARD", END, "USD"),
    on_share("equity_option", "SOLD", END, "USD", option_type="put", direction="sell"),
    on_share("equity_option", "EARLY", "2028-11-17", "USD", option_type="put", strike=90),
]


@pytest.fixture(scope="module")
def results():
    return books.run(OPTIONS + OTHERS)


def quantlib_value(kind, strike, engine):
    payoff = ql.PlainVanillaPayoff(KINDS[kind], strike)
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(ql_date(END)))
    option.setPricingEngine(engine)
    ql.Settings.instance().evaluationDate = ql_date(TODAY)
    return option.NPV()


def process(kind, spot, yields, currency, volatility):
    surface = ql.BlackConstantVol(
        ql_date(TODAY), ql.NullCalendar(), volatility, ql.Actual365Fixed()
    )
    handles = yields, CURVES[currency].handle, ql.BlackVolTermStructureHandle(surface)
    return kind(ql.makeQuoteHandle(spot), *handles)


def correlation(a, b):
    return 1.0 if a == b else books.CORRELATIONS.get((a, b), books.CORRELATIONS.get((b, a), 0.0))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("currency", books.SHARES)
def test_an_equity_option_matches_quantlib_under_hull_white(results, currency, kind):
    factor = f"equity:{books.SHARES[currency]}"
    yields = ql.YieldTermStructureHandle(
        ql.FlatForward(ql_date(TODAY), DIVIDEND, ql.Actual365Fixed())
    )
    share = process(
        ql.BlackScholesMertonProcess, PRICE, yields, currency, books.VOLATILITIES[factor]
    )
    rates = ql.HullWhite(CURVES[currency].handle, *books.HULL_WHITE[currency])
    engine = ql.AnalyticBSMHullWhiteEngine(correlation(factor, f"rates:{currency}"), share, rates)
    expected = 1000 * SPOTS[currency] * quantlib_value(kind, 105, engine)
    assert npv(results)[f"{currency}_{kind}"] == pytest.approx(expected, rel=1e-7)


def test_fx_options_match_garman_kohlhagen_when_rates_are_certain():
    found = npv(
        books.run(
            OPTIONS[:6], BOOK.simulation(paths=1024), FROZEN_RATES, {("fx:USD", "fx:GBP"): 0.5}
        )
    )
    cross = np.sqrt(0.12**2 + 0.09**2 - 2 * 0.5 * 0.12 * 0.09)
    for ((base, other), strike), volatility in zip(PAIRS.items(), (0.12, 0.12, cross), strict=True):
        spot = SPOTS[base] / SPOTS[other]
        pair = process(ql.GarmanKohlagenProcess, spot, CURVES[base].handle, other, volatility)
        for kind in KINDS:
            expected = quantlib_value(kind, strike, ql.AnalyticEuropeanEngine(pair))
            assert found[f"{base}{other}_{kind}"] == pytest.approx(
                1e6 * SPOTS[other] * expected, rel=1e-10
            )


@pytest.mark.parametrize(("base", "other"), PAIRS)
def test_an_fx_option_has_the_variance_of_the_ratio_of_two_bonds(results, base, other):
    def variance(life):
        loadings = {}
        for currency, sign in ((base, 1), (other, -1)):
            reversion, volatility = books.HULL_WHITE[currency]
            loadings[f"fx:{currency}"] = sign * books.VOLATILITIES.get(f"fx:{currency}", 0.0)
            loadings[f"rates:{currency}"] = (
                sign * volatility * np.expm1(-reversion * life) / reversion
            )
        return sum(
            x * y * correlation(a, b) for a, x in loadings.items() for b, y in loadings.items()
        )

    deviation = np.sqrt(integrate.quad(variance, 0, day_of(END) / 365)[0])
    asset, bond = (SPOTS[c] * CURVES[c](day_of(END)) for c in (base, other))
    expected = ql.blackFormula(ql.Option.Call, PAIRS[base, other], asset / bond, deviation, bond)
    assert npv(results)[f"{base}{other}_call"] == pytest.approx(1e6 * expected, rel=1e-7)


def test_a_call_and_a_sold_put_make_a_forward_on_every_path(results):
    call, put, forward = (books.values(results, n) for n in ("USD_call", "SOLD", "FORWARD"))
    np.testing.assert_allclose(call + put, forward, rtol=1e-5, atol=0.2)


@pytest.mark.parametrize("option", [*OPTIONS, OTHERS[-1]], ids=lambda option: option["trade_id"])
def test_a_bought_option_is_exposed_for_its_value_and_never_owes(results, option):
    books.assert_keeps_its_value(results, option["trade_id"], option["maturity"])
    rows = profile(results, option["trade_id"])
    assert not rows["discounted_ene"].any()
    assert not rows.loc[rows.index > option["maturity"], "ee"].any()


def test_on_its_expiry_an_option_is_its_payoff(results):
    pound, dollar = (
        cube(results, "scenarios", "state", factor=f, date=END) for f in ("fx:GBP", "fx:USD")
    )
    value = books.values(results, "GBPUSD_put")[list(grid_days(results)).index(day_of(END))]
    np.testing.assert_allclose(value, 1e6 * np.maximum(1.55 * dollar - pound, 0), atol=1.0)


def test_with_no_volatility_an_option_is_its_discounted_payoff():
    models = FROZEN_RATES | {"equity.SAP": {"model": "gbm", "volatility": 0.0}}
    results = books.run(OPTIONS[6:8], BOOK.simulation(paths=1024), models, correlations={})
    expected = 1000 * (
        105 * CURVES["EUR"](day_of(END)) - PRICE * np.exp(-DIVIDEND * day_of(END) / 365)
    )
    assert npv(results).to_dict() == pytest.approx({"EUR_call": 0.0, "EUR_put": expected})
    exposed = profile(results, "EUR_put").loc[:END, "discounted_epe"]
    np.testing.assert_allclose(exposed, expected, atol=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("flows", "grid"), [("unpaid", "7M:5Y"), ("paid", "6M:5Y")])
def test_the_payoffs_average_to_the_value(flows, grid):
    results = books.run(OPTIONS + OTHERS, BOOK.simulation(flows_on_date=flows, grid=grid))
    assert results.manifest["checks"]["martingale"]["passed"]
    assert all("follows the last grid date" in warning for warning in results.warnings)


@pytest.mark.slow
def test_cir_rates_are_called_approximate_only_where_they_move_the_forward():
    with pytest.warns(UserWarning, match="as if rates:EUR were Gaussian"):
        results = books.run(OPTIONS, models={"rates.EUR": books.CIR})
    assert results.manifest["checks"]["martingale"]["passed"]
    named = {warning.split(" are ")[0].removeprefix("Options on ") for warning in results.warnings}
    assert named == {"SAP in EUR", "USD in EUR", "EUR in USD"}


def test_a_pair_needs_two_currencies():
    assert "the trade's own currency" in books.refusal([fx_option("USD", "USD", "call")])


REVERTING = BOOK.but(
    models=BOOK.models | {"fx.USD": {"model": "black-karasinski", "volatility": 0.12}}
)


@pytest.mark.parametrize("pair", PAIRS)
def test_an_option_on_a_reverting_exchange_rate_is_refused_by_name(pair):
    message = books.refusal([fx_option(*pair, "call")], REVERTING)
    assert "models.fx.USD" in message
    assert (
        "an option or average on fx:USD cannot be valued under the model 'black-karasinski'"
        in message
    )


def test_a_reverting_exchange_rate_is_accepted_where_no_option_is_on_it():
    expired = fx_option("USD", "EUR", "call") | {"maturity": str(TODAY)}
    trades = [fx_option("GBP", "EUR", "call"), expired, *OTHERS]
    assert xvacube.check(**REVERTING.but(trades=trades).arguments()).trades == len(trades)


@given(st.floats(0.01, 100), st.floats(0, 5), st.sampled_from([1, -1]))
def test_the_kernel_keeps_to_its_stated_error(strike, deviation, sign):
    assets = (strike * np.exp(np.linspace(-3, 3, 201) * max(deviation, 0.01))).astype(np.float32)[
        None
    ]
    bonds = np.ones_like(assets)
    terms = (np.array([term], float) for term in (strike, sign, deviation))
    found = black_rows((assets, bonds, np.log(assets)), np.zeros(1, np.int64), *terms)[0]
    expected = [ql.blackFormula(sign, strike, float(asset), deviation) for asset in assets[0]]
    assert (abs(found - expected) <= 2e-6 * np.maximum(assets[0], strike)).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The CIR process")
def test_a_put_costs_more_the_more_its_writer_weakens_as_the_share_falls():
    """Without correlation CVA has a closed form. The others are from a brute-force simulation."""
    expected = {0.0: 27082.0, -0.5: 32245.0, -1.0: 37795.0}
    hazard = {"model": "cir++", "initial": 0.03, "mean_reversion": 0.5, "long_term": 0.04}
    market, models, puts = (
        quotes("zero", "EUR", {"1Y": 0.025}),
        {"rates.EUR": {"model": "deterministic"}},
        [],
    )
    for name in "ABC":
        market += quotes("equity", name, 100) + quotes("dividend", name, 0) + credit(name, 0.05)
        models[f"equity.{name}"] = {"model": "gbm", "volatility": 0.3}
        models[f"credit.{name}"] = hazard | {"volatility": 0.2}
        terms = {"underlying": name, "counterparty": name, "quantity": 1e4, "strike": 100}
        puts.append(on_share("equity_option", name, "2031-06-30", option_type="put", **terms))
    book = Book(puts, market=market, bank=None, models=models).valuation(default_model="continuous")
    links = {(f"equity:{n}", f"credit:{n}"): rho for n, rho in zip("ABC", expected, strict=True)}
    results = books.run(puts, book.simulation(paths=32768, grid="1M:5Y"), correlations=links)
    np.testing.assert_allclose(npv(results), 192645.2087, atol=0.01)
    np.testing.assert_allclose(xva(results)["bilateral_cva"], list(expected.values()), rtol=0.02)
