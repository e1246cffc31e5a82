"""Default settings against figures of every day: quadrature, closed forms and a daily grid."""

import random
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

import xvacube
from tests import books
from tests.books import TODAY, Book, bond, credit, margin, quotes, swap
from tests.oracles import daily_forwards
from tests.oracles.daily_forwards import Forwards
from tests.pipeline.stages.daily_study import awkward_book, gaps
from tests.pipeline.stages.mixed_books import FLAT, STILL, cir, equity_forward, fx_forward, share
from tests.pipeline.stages.random_books import day

pytestmark = pytest.mark.slow

MARKET = FLAT + quotes("zero", "USD", {"1Y": 0.04}) + quotes("fx", "USDEUR", 1.0) + books.PARTIES
MODELS = {"rates.EUR": STILL, "rates.USD": STILL, "fx.USD": {"volatility": 0.1}}
SPREAD = 0.005
_draw = random.Random(3)
THIRTY = [
    (_draw.randrange(30, 730), _draw.choice([-2e7, -1e7, 1e7, 2e7]), _draw.uniform(0.95, 1.05))
    for _ in range(30)
]
CASES = {
    "two days apart": [Forwards([(97, 1e8, 1.1), (99, -1e8, 1.1), (729, 2e6, 1.0)], 14)],
    "nine days": [Forwards([(9, 1e8, 1.0), (730, 2e6, 1.0)], 14)],
    "short, with a long period": [Forwards([(3, 1e8, 1.0), (400, 1e6, 1.0)], 45)],
    "thirty": [Forwards(THIRTY, 14)],
    "last spike": [Forwards([(730, 1e8, 1.3)], 14)],
    "unmargined": [Forwards([(2000, 1e8, 1.1), (2003, -1e8, 1.1), (3000, 1e6, 1.0)])],
    "two sets": [Forwards([(2000, 2e7, 0.5)]), Forwards([(1868, 1e7, 2.0)], 10)],
}


def book_of(sets):
    trades, terms = [], []
    for number, own in enumerate(sets):
        rows = [
            fx_forward(str(n), day(pay), notional=abs(size), strike=strike)
            | {"direction": "buy" if size > 0 else "sell"}
            for n, (pay, size, strike) in enumerate(own.forwards)
        ]
        trades += books.in_set(f"SET{number}", rows)
        terms += [margin(f"SET{number}", mpor_days=own.period)] if own.period else []
    conventions = dict.fromkeys(["EUR", "USD"], books.PLAIN_CONVENTIONS)
    book = Book(trades, terms, MARKET, models=MODELS, conventions=conventions)
    return book.valuation(funding_spread=SPREAD)


@pytest.mark.parametrize("case", CASES)
def test_forwards_have_the_figures_of_every_day(case):
    results, exact = book_of(CASES[case]).run(), daily_forwards.figures(CASES[case], SPREAD)
    found = results.totals.set_index("name").loc["ACME"]
    tolerances = dict.fromkeys(["cva", "dva", "fca", "fba"], 0.01)
    for figure, tolerance in (tolerances | {"effective_epe": 0.02, "peak_pfe": 0.05}).items():
        allowed = tolerance * exact[figure] + books.errors_allowed(results) * found[f"{figure}_se"]
        assert found[figure] == pytest.approx(exact[figure], abs=allowed), figure
    profile = results.counterparty_exposure.set_index("date")["pfe"]
    assert profile[found["peak_pfe_date"]] == profile.max() == found["peak_pfe"]
    peak_day = (pd.Timestamp(found["peak_pfe_date"]) - pd.Timestamp(TODAY)).days
    assert exact["pfe"][peak_day] > 0.9 * exact["peak_pfe"]
    assert not results.warnings


@pytest.fixture(scope="module")
def pair():
    return book_of(CASES["two days apart"]).simulation(paths=256).run()


def test_the_profile_shows_a_spike_between_the_grids_dates_and_its_feet(pair):
    profile = books.profile(pair, "SET0")
    assert 99 not in books.grid_days(pair)
    peak = books.xva(pair).loc["SET0", "peak_pfe_date"]
    assert peak in (day(98), day(99))
    assert profile.loc[peak, "pfe"] > 1e7 > 100 * profile.loc[day(100), "ee"]
    assert profile["bucket_cva"].sum() == pytest.approx(books.xva(pair).loc["SET0", "cva"])


def test_the_stored_cubes_are_the_ones_behind_the_figures(pair):
    exposure, survival = pair.cubes("exposure"), pair.cubes("scenarios")["survival"]
    for figure, cube, name in (("cva", "positive", "ACME"), ("dva", "negative", "BANK")):
        chances = -survival.sel(name=name, date=exposure.date).astype(float).diff("date")
        found = 0.6 * (exposure[cube] * chances).sum("date").mean("path")
        assert float(found[0]) == pytest.approx(books.xva(pair).loc["SET0", figure], rel=1e-3)
    days, daily = books.grid_days(pair), exposure["discounted_epe"][0].to_numpy()
    by_bucket = np.add.reduceat(daily[1:], days[:-1]) / np.diff(days)
    np.testing.assert_allclose(exposure["positive"][0, 1:].mean("path"), by_bucket, rtol=1e-4)


def test_a_bond_on_a_steep_hazard_curve_loses_what_it_does_in_continuous_time():
    market = FLAT + credit("ACME", {"1Y": 0.002, "3Y": 0.01, "5Y": 0.04, "10Y": 0.1})
    book = Book([bond("BOND", day(1855), notional=1e7)], [], market, bank=None)
    results = book.but(models={"rates.EUR": STILL}).simulation(paths=16).run()
    hazard = np.dot([0.002, 0.01, 0.04, 0.1], np.diff([0, 365, 1096, 1826, 1855])) / 365
    worth, row = 1e7 * np.exp(-0.03 * 1855 / 365), books.xva(results).loc["BOND"]
    assert row["cva"] == pytest.approx(0.6 * worth * -np.expm1(-hazard), rel=1e-3)
    assert row["bilateral_cva"] == pytest.approx(worth * -np.expm1(-0.6 * hazard), rel=1e-3)


@pytest.mark.parametrize("paying", ["neither", "bank"])
def test_protection_that_is_left_unpaid_is_lost_whole(paying):
    """With no premium or interest, a default leaves the loss less the collateral for 14 days."""
    terms = {"notional": 1e8, "start": str(TODAY), "direction": "buy", "spread": 0.0}
    trade = books.trade("cds", "CDS", day(365), reference="REF", **terms)
    market = quotes("zero", "EUR", {"1Y": 0.0}) + books.PARTIES + credit("REF", 0.05)
    agreement = margin("CDS", mpor_days=14, flows_in_margin_period=paying)
    results = Book([trade], [agreement], market, models={"rates.EUR": STILL}).run()
    days = np.arange(1, 380)
    alive, called = (np.exp(-0.05 * own.clip(0, 365) / 365) for own in (days, days - 14))
    exposure = (called - alive) * 6e7 * np.exp(-0.05) / called
    exact = 0.6 * exposure @ -np.diff(np.exp(-0.02 * np.arange(380) / 365))
    row = books.xva(results).loc["CDS"]
    assert row["cva"] == pytest.approx(exact, abs=books.errors_allowed(results) * row["cva_se"])
    (warning,) = results.warnings
    assert "REF are valued on a spread that never moves" in warning


@settings(max_examples=4, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
@given(st.randoms(use_true_random=True))
def test_default_settings_agree_with_a_daily_grid_on_the_same_paths(stream):
    found = gaps(awkward_book(stream.choice, latest=600))
    assert ((found["gap"].abs() <= found["allowed"]) | found["warned"]).all(), found


RESETTING = {
    "cross-currency": swap("X", "2032-08-13", start="2026-08-13", fixed_rate=None)
    | {"type": "cross_currency_swap", "index": "EUR-ESTR", "float_frequency": "3M"}
    | {"notional": 1e8, "other_currency": "USD", "other_notional": 1e8, "reset_currency": "USD"}
    | {"other_index": "USD-SOFR", "other_float_frequency": "3M"},
    "share": equity_forward("T", "2028-08-14")
    | {"type": "total_return_swap", "start": "2026-08-14", "reset_notional": "yes"}
    | {"index": "EUR-ESTR", "float_frequency": "1M"},
}


@pytest.mark.parametrize("kind", RESETTING)
def test_notionals_that_reset_agree_with_a_daily_grid_and_need_no_warning(kind):
    trades = [*books.in_set("OPEN", [RESETTING[kind]]), *books.in_set("CSA", [RESETTING[kind]])]
    trades += books.in_set("PLAIN", [swap("S", "2027-06-30", start="2026-07-02")])
    models = MODELS | {"equity.X": {"volatility": 0.25}}
    book = Book(trades, [margin("CSA", mpor_days=14)], MARKET + share("X"), models=models)
    found = gaps(book.simulation(paths=512))
    assert (found["gap"].abs() <= found["allowed"]).all(), found
    assert not found["warned"].any()


@pytest.mark.parametrize("terms", [[], [margin("SET", mpor_days=14)]], ids=["open", "margined"])
def test_a_trade_of_one_euro_moves_no_figure_by_more_than_its_worth(terms):
    """Beyond the euro, only a float32's rounding of the set's own amounts is allowed."""
    held = [swap("A", "2036-06-30"), swap("B", "2029-11-17", start="2026-11-17", fixed_rate=0.02)]
    extras = [[], [bond("SHORT", day(3), notional=1.0)], [bond("LONG", day(9000), notional=1.0)]]
    extras.append([swap("ODD", "2033-02-09", start="2027-02-09", notional=1.0)])
    tables = [
        books.xva(Book(books.in_set("SET", held + extra), terms).simulation(paths=512).run())
        for extra in extras
    ]
    figures = ["bilateral_cva", "cva", "dva", "effective_epe", "peak_pfe"]
    for table in tables[1:]:
        np.testing.assert_allclose(table[figures], tables[0][figures], atol=1.0, rtol=3e-7)


def test_a_day_that_passes_moves_a_long_swaps_cva_by_under_a_thousandth():
    trade = swap("LONG", "2056-07-15", start="2026-07-15", notional=1e8, fixed_rate=0.0305)
    arguments = Book([trade], market=FLAT + books.PARTIES).simulation(paths=1024).arguments()
    found = [
        xvacube.run(**arguments | {"date": TODAY + timedelta(days)}).xva["cva"].iloc[0]
        for days in range(4)
    ]
    assert np.abs(np.diff(found)).max() < 1e-3 * found[0]


@pytest.mark.parametrize(("correlation", "warned"), [(-0.9, True), (0.0, False)])
def test_wrong_way_risk_inside_a_bucket_is_small_or_is_warned_of(correlation, warned):
    models = {"rates.EUR": STILL, "equity.X": {"volatility": 0.3}}
    book = Book(
        [equity_forward("SET", day(1000), direction="sell")],
        [margin("SET", mpor_days=14)],
        FLAT + share("X") + credit("ACME", 0.03),
        bank=None,
        models=models | {"credit.ACME": cir("cir", 0.03, 0.4, mean_reversion=3.0)},
        correlations={("credit:ACME", "equity:X"): correlation},
    )
    default, daily = book.run(), book.simulation(grid="1D:1Y").run()
    gap = default.xva["cva"].iloc[0] / daily.xva["cva"].iloc[0] - 1
    said = [warning for warning in default.warnings if "moves with the exposure" in warning]
    assert bool(said) == warned == (abs(gap) > 0.02)
    if said:
        estimate = float(said[0].partition("about ")[2].partition("%")[0]) / 100
        assert estimate == pytest.approx(gap, rel=0.5)


def test_a_spike_just_after_a_jump_in_the_hazard_is_warned_of():
    """The hazard jumps on day 2200, inside a bucket, as the bank's posting is left uncovered."""
    market = FLAT + credit("ACME", {"2200D": 0.01, "10Y": 0.2})
    book = Book([bond("SOLD", day(2200), direction="sell")], [margin("SOLD", mpor_days=14)], market)
    results = book.but(bank=None, models={"rates.EUR": STILL}).simulation(paths=16).run()
    (warning,) = results.warnings
    assert "SOLD (by about -" in warning
    assert "likelier in one part of a bucket" in warning


def rate_agreement(name, start, direction):
    terms = {"start": day(start), "notional": 1e8, "fixed_rate": 0.025, "direction": direction}
    return books.trade("fra", name, day(start + 183), index="EUR-EURIBOR-6M", **terms)


@pytest.mark.parametrize("terms", [[], [margin("SET", mpor_days=14)]], ids=["open", "margined"])
@pytest.mark.parametrize("hedged", [True, False])
def test_a_set_with_no_risk_but_a_day_between_two_fixings_is_warned_of(terms, hedged):
    other = rate_agreement("B", 731, "receiver" if hedged else "payer")
    trades = books.in_set("SET", [rate_agreement("A", 730, "payer"), other])
    warnings = Book(trades, terms, conventions={}).simulation(paths=512).run().warnings
    assert ["closely hedged" in warning for warning in warnings] == [True] * hedged


def test_a_worthless_replacement_under_segregated_margin_is_warned_of():
    book = Book([swap("SET", "2028-06-30")], [margin("SET", mpor_days=10, segregated="yes")])
    arguments = book.valuation(close_out="c", last_rank="zero").arguments()
    (warning,) = xvacube.check(**arguments).warnings
    assert "bilateral CVA of SET may be off" in warning
