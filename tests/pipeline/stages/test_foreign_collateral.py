"""Netting sets that are discounted for dollar cash, under a wide cross-currency basis."""

import numpy as np
import pandas as pd
import pytest

import xvacube
from tests import books
from tests.books import cube, in_set, margin, npv, quotes, swap, trade, xva
from tests.central_differences import assert_slopes_are_central_differences
from tests.pricing.products import test_catalogue as catalogue
from tests.pricing.products.claim_checks import planned
from tests.pricing.products.option_books import BOOK, CORRELATIONS, on_share
from xvacube.pricing.market.today import domestic_curve

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

END, MEASURES = "2028-06-30", ["bilateral_cva", "cva", "dva"]
POINTS = quotes("fx_points", "USDEUR", {"6M": -0.018, "1Y": -0.03, "3Y": -0.1})
"""A basis of 1.4% to 2.6% a year."""
NO_BASIS = BOOK.but(market=[*BOOK.market, *books.credit("REF", 0.06)], correlations=CORRELATIONS)
BASIS = NO_BASIS.but(market=[*NO_BASIS.market, *POINTS])
CERTAIN = {f"rates.{currency}": {"model": "deterministic"} for currency in ("EUR", "USD")}
DOLLARS = {"collateral_currency": "USD", "mpor_days": 14}
OPTION = {"type": "swaption", "position": "buy", "start": "2026-12-30", "fixed_frequency": "6M"}
PROTECTION = {"notional": 1e6, "direction": "buy", "reference": "REF", "spread": 0.01}


def trades_in(currency, rate):
    terms = {"currency": currency, "fixed_rate": rate}
    physical = OPTION | {"exercise": "bermudan", "settlement": "physical"}
    cash = OPTION | {"exercise": "european", "settlement": "cash"}
    cap = {"notional": 1e7, "start": "2026-09-30", "direction": "buy", "strike": rate}
    cap["index"] = {"USD": "USD-LIBOR-6M", "EUR": "EUR-EURIBOR-6M"}[currency]
    return [
        swap("swap", END, **terms),
        swap("physical", END, **terms | physical),
        swap("cash", END, **terms | cash),
        trade("cap", "cap", END, currency=currency, **cap),
        trade("cds", "cds", END, currency=currency, start="2026-06-15", **PROTECTION),
        trade("standard_cds", "standard", "2028-06-20", currency=currency, **PROTECTION)
        | {"trade_date": "2026-06-29", "upfront": 0.02},
    ]


def each_under(trades, **terms):
    return {"trades": trades, "netting_sets": [margin(t["trade_id"], **terms) for t in trades]}


def basis_factors(days):
    """Q of the dollar."""
    curves = planned(BASIS.but(trades=trades_in("USD", 0.03)[:1])).book.market.curves
    return curves["USD"].discount(days / 365) / curves[domestic_curve("USD")].discount(days / 365)


def in_dollars(book):
    """The book of a bank that reports in dollars, and so sees no basis."""
    models = {name: book.models[name] for name in ("rates.USD", "equity.IBM")}
    market = [row for row in book.market if row["kind"] != "fx_points"]
    settings = {**book.settings, "currency": "USD"}
    return book.but(market=market, models=models, correlations={}, settings=settings)


def test_dollar_trades_under_dollar_cash_are_worth_what_a_dollar_bank_finds():
    """Protection is scaled on the middle day of its period, which leaves half a day's basis."""
    book = BASIS.but(**each_under(trades_in("USD", 0.03), **DOLLARS))
    found, expected = (planned(own).npv for own in (book, in_dollars(book)))
    defaults = planned(book).book.trades["type"].str.endswith("cds").to_numpy()
    np.testing.assert_allclose(found[~defaults], 0.8 * expected[~defaults], rtol=1e-9)
    np.testing.assert_allclose(found[defaults], 0.8 * expected[defaults], rtol=1e-4)
    assert (np.abs(planned(book.but(netting_sets=[])).npv / found - 1) > 0.01).all()


def test_so_are_their_later_values_flows_collateral_and_exposure_on_each_day():
    trades = [own for own in trades_in("USD", 0.03) if "cds" not in own["type"]]
    trades.append(on_share("equity_forward", "share", END, "USD", quantity=1e4))
    models = CERTAIN | {name: {"volatility": 0.0} for name in ("fx.USD", "equity.IBM")}
    book = BASIS.but(**each_under(trades, **DOLLARS), models=models, correlations={})
    book.netting_sets[0]["collateral_asset"] = "IBM"
    book = book.but(settings={"simulation.paths": 16})
    found, expected = book.run(), in_dollars(book).run()
    dates = found.cubes("netting")["date"].to_numpy()
    prices = cube(found, "scenarios", "state", factor="fx:USD", date=dates)
    for group, name in (("netting", "value"), ("netting", "cashflow"), ("margin", "collateral")):
        np.testing.assert_allclose(
            cube(found, group, name), prices * cube(expected, group, name), rtol=1e-5, atol=2.0
        )
    # A dollar that is discounted in euros is Q times one that is discounted in dollars.
    # Between market days that factor is interpolated, which rounds its kinks.
    daily = [cube(own, "exposure", "discounted_ene") for own in (found, expected)]
    days = books.grid_days(found)
    factors = np.interp(np.arange(days[-1] + 1), days, 0.8 * basis_factors(days))
    assert daily[0].max() > 1e4
    np.testing.assert_allclose(daily[0], factors * daily[1], rtol=1e-5, atol=2.0)


def test_only_collateral_in_that_currency_changes_the_discounting():
    terms = {
        "dollars": margin("dollars", **DOLLARS),
        "euros": margin("euros", mpor_days=14),
        "one way": margin("one way", None, 1e9, **DOLLARS),
        "shares": margin("shares", collateral_asset="IBM", **DOLLARS),
        "no basis": margin("no basis", collateral_currency="GBP", mpor_days=14),
    }
    trades = [books.bond(name, END) for name in (*terms, "open")]
    plan = planned(BASIS.but(trades=trades, netting_sets=list(terms.values())))
    found = dict(zip(plan.book.trades["trade_id"], plan.npv, strict=True))
    plain = 1e6 * np.exp(-0.022 * 731 / 365)
    scaled = plain / basis_factors(np.array([731]))[0]
    expected = dict.fromkeys(found, plain) | dict.fromkeys(("dollars", "one way", "shares"), scaled)
    assert found == pytest.approx(expected, rel=1e-12)


@pytest.mark.slow
def test_every_products_values_grow_at_the_collaterals_rate_under_stochastic_rates():
    rows = [
        trade(name, name, catalogue.END) | own | {"type": name, "trade_id": name}
        for name, own in catalogue.ROWS.items()
    ]
    market = [*catalogue.BOOK.market, *books.credit("ISSUER", 0.1), *POINTS]
    rows = [own | {"netting_set": own["trade_id"]} for own in rows]
    book = catalogue.BOOK.but(**each_under(rows, **DOLLARS), market=market)
    book = book.but(legs=catalogue.legs_of(book.trades))
    results = book.simulation(paths=1024, grid="4M:28M").run()
    assert results.manifest["checks"]["martingale"]["passed"]
    dates = results.cubes("netting")["date"].to_numpy()
    deflators = cube(results, "scenarios", "discount", date=dates)
    deflators /= basis_factors(books.grid_days(results))[:, None]
    flows = (cube(results, "netting", "cashflow") * deflators).sum(axis=1)
    errors = books.errors_allowed(results) * flows.std(axis=1) / np.sqrt(flows.shape[1])
    assert (np.abs(flows.mean(axis=1) - npv(results)[xva(results).index]) <= errors + 1.0).all()


def test_the_cashflow_estimator_discounts_later_flows_likewise():
    """With certain rates, each path's own later flows are its value."""
    book = BASIS.but(**each_under([books.bond("bond", END)], theirs=1e9, ours=1e9, **DOLLARS))
    book = book.but(models=book.models | CERTAIN, correlations={}).simulation(paths=16)
    first, second = (
        xva(own.run()).loc["bond", "bilateral_cva"]
        for own in (book, book.valuation(estimator="cashflow"))
    )
    assert second == pytest.approx(first, rel=1e-5)


MIXED = [
    swap("swap", "2027-09-30", notional=3e6, float_frequency="3M", fixed_rate=0.01),
    books.bond("bond", "2027-08-15", notional=1e5, currency="USD", direction="sell"),
    on_share("equity_forward", "share", "2027-02-10", quantity=200, strike=50),
    trade("cap", "cap", END, notional=2e6, start="2026-09-30", direction="buy", strike=0.01),
]


def mixed_book(agreements, trades=MIXED):
    return BASIS.but(
        trades=[row for name in agreements for row in in_set(name, trades)],
        netting_sets=[terms | {"netting_set": name} for name, terms in agreements.items()],
        settings={"simulation.paths": 1024},
    )


@pytest.mark.slow
def test_a_share_is_the_derivative_in_the_trades_size():
    terms = {"one way": margin("", None, 0.0, **DOLLARS), "full": margin("", **DOLLARS)}
    book = mixed_book(terms).valuation(close_out="risk-free")
    results = book.run()
    assert results.manifest["checks"]["allocation"]["largest_relative_residual"] < 1e-4
    shares = results.allocation.set_index("trade_id")[MEASURES]
    held = [f"{name}_bond" for name in terms]
    up, down = (
        xvacube.what_if(results, change=pd.DataFrame({"trade_id": held, "notional": notional}))
        .set_index("name")
        .loc[list(terms), MEASURES]
        for notional in (1.01e5, 0.99e5)
    )
    slopes = (up - down).to_numpy() / 0.02
    np.testing.assert_allclose(shares.loc[held], slopes, atol=2e-3 * np.abs(slopes).max())


def test_a_what_if_on_the_collateral_currency_is_a_run_under_it():
    euros, dollars = (
        mixed_book({"S": margin("", 1e9, 1e9, **own)}).simulation(paths=64, grid="3M:2Y").run()
        for own in ({"mpor_days": 14}, DOLLARS)
    )
    terms = pd.DataFrame([{"netting_set": "S", "collateral_currency": "USD"}])
    found = xvacube.what_if(euros, terms=terms).set_index("name").loc["S", MEASURES]
    np.testing.assert_allclose(found.astype(float), xva(dollars).loc["S", MEASURES].astype(float))
    assert npv(dollars).sum() != pytest.approx(npv(euros).sum(), rel=1e-3)


@pytest.mark.slow
def test_sensitivities_to_the_basis_are_central_differences_of_reruns():
    balance = DOLLARS | {"margin_rule": "balance", "call_frequency_days": 7}
    terms = {
        "wide": margin("", 1e9, 1e9, **DOLLARS),
        "thresholds": margin("", 8e3, 4e3, **DOLLARS),
        "neither pays": margin("", flows_in_margin_period="neither", **DOLLARS),
        "balance": margin("", 4e3, 2e3, **balance),
        "shares": margin("", 4e3, 2e3, collateral_asset="IBM", **DOLLARS),
        "euros": margin("", 4e3, 2e3, mpor_days=14),
    }
    protection = trades_in("EUR", 0.0)[-1] | {"notional": 1e5, "maturity": "2027-06-20"}
    results = mixed_book(terms, [*MIXED[:3], protection]).simulation(paths=256).run()
    kinds = {"basis", "rates"}
    assert assert_slopes_are_central_differences(results, kinds, share=0.005) == kinds


@pytest.mark.slow
def test_so_are_those_of_swaptions_whose_exercise_is_certain_enough_for_few_paths():
    physical, cash = trades_in("EUR", 0.0)[1:3]
    trades = [physical | {"exercise": "european"}, cash | {"fixed_rate": 0.02}]
    book = BASIS.but(**each_under(trades, theirs=1e5, ours=1e5, **DOLLARS))
    results = book.but(settings={"simulation.paths": 256}).run()
    assert assert_slopes_are_central_differences(results, {"basis"}, share=0.005)
