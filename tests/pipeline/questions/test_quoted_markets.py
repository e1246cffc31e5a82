"""Every kind of quote through the sensitivities, stress and explain."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import xvacube
from tests.books import PARTIES, TODAY, Book, hull_white, margin, quotes, swap, trade, xva
from tests.central_differences import assert_slopes_are_central_differences, kind_of
from tests.data.market.quoted import DOLLAR, EURO, LINK, SOFR_FIXINGS, SPOT, STRIP
from xvacube.data.results.stored_inputs import stored_source
from xvacube.pipeline.planning.plan import plan_run
from xvacube.pipeline.questions.bumps import list_bumps
from xvacube.pipeline.questions.touched_sets import touched_sets
from xvacube.pipeline.questions.variants.shocks import ShockableBook

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

THREE, SIX = "EUR-EURIBOR-3M", "EUR-EURIBOR-6M"
AHEAD = {"start": "2026-09-30"}
FORWARD = {"notional": 1e7, "direction": "buy", "other_currency": "USD", "strike": 1.17}
MARKET = [
    *EURO,
    *quotes("fra", SIX, {"0x6": 0.024, "6x12": 0.0255}),
    *quotes("swap", SIX, {"5Y": 0.0295}),
    *quotes("future", THREE, {"2026-09-16": 97.7}),
    *quotes("basis", f"{THREE}/{SIX}", {"2Y": 0.001, "5Y": 0.0009}),
    *STRIP,
    *DOLLAR,
    *SPOT,
    *LINK,
    *quotes("discount", "GBP", {str(TODAY): 1.0, "2026-07-02": 0.9998, "2029-07-02": 0.89}),
    *quotes("fx_spot", "GBPUSD", 1.33),
    *quotes("fx_vol", "EURUSD", {"1Y": 0.07, "2029-06-29": 0.08}),
    *quotes("swaption_vol", "USD", {"2027-06-30x2Y": 0.009}),
    *quotes("cds_upfront", "ACME", {"1Y": 0.002, "5Y": 0.02}),
    *quotes("recovery", "ACME", 0.4),
    *PARTIES[2:],
]
BOOK = Book(
    [
        swap("THREE", "2029-09-28", index=THREE, fixed_rate=0.026, **AHEAD),
        swap("SOFR", "2029-09-28", currency="USD", fixed_rate=0.034, **AHEAD),
        swap("SONIA", "2028-09-29", currency="GBP", fixed_rate=0.04, **AHEAD),
        trade("fx_forward", "FORWARD", "2028-12-15", **FORWARD),
        swap("COLLATERAL", "2029-09-28", fixed_rate=0.02, **AHEAD),
    ],
    netting_sets=[margin("COLLATERAL", 1e5, 1e5, collateral_currency="USD")],
    market=MARKET,
    fixings=SOFR_FIXINGS,
    models={"rates.EUR": hull_white(), "rates.GBP": hull_white(), "fx.GBP": {"volatility": 0.06}},
    conventions={"USD-SOFR": {"payment_lag": 2}},
    correlations={("fx:USD", "rates:USD"): 0.3},
).simulation(paths=512, grid="3M:4Y")


@pytest.fixture(scope="module")
def results():
    return BOOK.run(holidays=pd.DataFrame([{"calendar": "TARGET", "date": "2026-07-01"}]))


def figures(market, settings):
    """All that a bump can move, by name."""
    found = {name: curve.log_discounts for name, curve in market.curves.items()}
    found |= {f"fx:{name}": np.log([price]) for name, price in market.fx.items()}
    found |= {f"credit:{name}": own.hazard.hazards for name, own in market.credit.items()}
    models = {kind: settings.models[kind]["USD"].volatility for kind in ("rates", "fx")}
    return found | {kind: np.array([*table.values()]) for kind, table in models.items()}


@pytest.mark.slow
def test_a_nudge_of_each_quote_is_a_new_build_of_the_market(results):
    base = ShockableBook(*stored_source(results))
    today = figures(base.book.market, base.book.settings)
    bumps = [own for own in list_bumps(base, plan_run(base.book).job) if own.shocks]
    listed = {(s.kind, s.name, s.tenor) for bump in bumps for s in bump.shocks}
    quoted = {(row["kind"], row["name"], row["tenor"]) for row in MARKET}
    assert quoted - listed == {("discount", "GBP", str(TODAY))}
    for bump in (own for own in bumps if own.kind != "volatility"):
        shocks = bump.shocks_of(1e-5)
        book, nudged = base.shocked(shocks), today | figures(*base.nudged(shocks))
        for name, expected in figures(book.market, book.settings).items():
            move = np.abs(expected - today[name]).max()
            assert nudged[name] == pytest.approx(expected, abs=1e-3 * move + 3e-10), (bump, name)


@pytest.mark.slow
def test_slopes_are_central_differences(results):
    kinds = {"rates", "basis", "fx", "credit", "fx_vol", "swaption_vol", "rates volatility"}
    assert assert_slopes_are_central_differences(results, kinds) == kinds


@pytest.mark.slow
def test_a_bump_is_a_stress_of_its_quote_by_the_shift_in_the_table():
    market = STRIP + DOLLAR + EURO[1:2] + SPOT + LINK[2:3] + PARTIES
    market += quotes("discount", "EUR", {"2028-06-30": 0.95})
    models = {"rates.EUR": hull_white(), "rates.USD": hull_white(), "fx.USD": {"volatility": 0.1}}
    book = BOOK.but(trades=BOOK.trades[1:4:2], netting_sets=(), market=market, models=models)
    results = book.simulation(paths=64, grid="6M:4Y").run()
    table = xvacube.sensitivities(results, only=["rates", "basis"]).query("level == 'portfolio'")
    rows = table[table["kind"].isin(["discount", "future", "fx_points"])]
    shifts = [-0.01] * 3 + [-0.95e-4 * 731 / 365, 1.15e-4]
    assert rows["bump"].tolist() == pytest.approx(shifts, rel=1e-3)
    scenarios = rows[["kind", "factor", "tenor", "bump"]].set_axis(
        ["kind", "name", "tenor", "shift"], axis=1
    )
    stressed = xvacube.stress(results, scenarios.assign(scenario=list("abcde")))
    changes = stressed.query("level == 'portfolio'")["cva_change"].to_numpy()
    assert rows["cva_change"].to_numpy() == pytest.approx(changes, rel=0.02, abs=0.01)


@pytest.mark.slow
def test_a_stress_of_a_rate_above_100_percent_is_a_run_on_the_shifted_rate():
    def book(rate):
        market = quotes("zero", "EUR", {"1Y": rate}) + PARTIES
        return Book([swap("A", "2027-06-30")], market=market).simulation(paths=32, grid="3M:1Y")

    shock = pd.DataFrame([{"scenario": "up", "kind": "zero", "shift": 0.1}])
    stressed = xvacube.stress(book("105%").run(), shock)
    assert stressed["cva"][0] == pytest.approx(xva(book("115%").run())["cva"]["A"], rel=1e-6)


@pytest.mark.slow
def test_time_carries_dated_pillars_along_and_drops_what_has_expired(tmp_path):
    day = date(2026, 9, 17)
    dates = {"2026-07-02": "2026-09-19", "2029-07-02": "2029-09-19", str(TODAY): str(day)}
    dates |= {"2029-06-29": "2029-09-16", "2027-06-30x2Y": "2027-09-17x2Y"}
    expired = {("USD-SOFR", "2026-06-17"), (THREE, "2026-09-16")}
    market = [
        row | {"tenor": dates.get(row["tenor"], row["tenor"])}
        for row in MARKET
        if (row["name"], row["tenor"]) not in expired
    ]
    earlier = BOOK.simulation(paths=32)
    fixings = [{"index": "USD-SOFR", "date": "2026-09-16", "value": 0.035}]
    earlier.run(out=tmp_path)
    xvacube.run(
        **earlier.but(market=market, fixings=fixings).arguments() | {"date": day}, out=tmp_path
    )
    parts = xvacube.explain(tmp_path).query("level == 'portfolio'").set_index("part")["cva"]
    assert parts["time"] == pytest.approx(parts["change"], rel=1e-9)
    assert parts[["market", "credit", "trades", "terms"]].abs().max() < 1e-6


HICP = "EUR-HICPXT"
CRUDE = {"2026-07-01": 74.0, "2027-01-20": 72.0, "2027-07-20": 70.0}
REAL = Book(
    [
        trade(
            "inflation_swap",
            "INDEX",
            "2028-10-02",
            notional=1e7,
            start="2026-10-02",
            direction="payer",
            fixed_rate=0.02,
            index=HICP,
        ),
        trade(
            "commodity_forward",
            "OIL",
            "2027-06-15",
            direction="buy",
            underlying="CRUDE",
            quantity=1e4,
            strike=70,
        ),
    ],
    market=[
        *EURO[1:2],
        *PARTIES,
        *quotes("inflation_swap", HICP, {"1Y": 0.021, "3Y": 0.02}),
        *quotes("seasonality", HICP, {"Apr": 1.003}),
        *quotes("commodity", "CRUDE", CRUDE),
    ],
    fixings=[{"index": HICP, "date": f"2026-0{month}-01", "value": 130} for month in (4, 5)],
    models={
        "rates.EUR": hull_white(),
        f"inflation.{HICP}": {"volatility": 0.014, "real_volatility": 0.005},
        "commodity.CRUDE": {"volatility": 0.35},
    },
).simulation(paths=64, grid="3M:3Y")


@pytest.mark.slow
def test_inflation_and_commodity_bumps_touch_their_own_sets_and_are_central_differences():
    kinds = {"inflation", "seasonality", "inflation volatility", "real volatility"}
    kinds |= {"commodity", "commodity volatility"}
    results = REAL.run()
    assert assert_slopes_are_central_differences(results, kinds) == kinds
    base = ShockableBook(*stored_source(results))
    job = plan_run(base.book).job
    for bump in (own for own in list_bumps(base, job) if kind_of(own) in kinds):
        (touched,) = touched_sets(job, plan_run(base.shocked(bump.shocks)).job)
        assert job.sets[touched].name == ("OIL" if "CRUDE" in bump.name else "INDEX")


@pytest.mark.slow
def test_explain_keeps_the_quotes_of_a_commodity_until_its_trades_leave(tmp_path):
    market = [row for row in REAL.market if row["kind"] != "commodity"]
    models = {name: own for name, own in REAL.models.items() if name != "commodity.CRUDE"}
    later = REAL.but(trades=REAL.trades[:1], market=market, models=models)
    REAL.run(out=tmp_path)
    xvacube.run(**later.arguments() | {"date": date(2026, 7, 2)}, out=tmp_path)
    parts = xvacube.explain(tmp_path).query("name == 'OIL'").set_index("part")["cva"]
    assert parts["trades"] == pytest.approx(-parts["start"] - parts["time"])
    assert parts["trades"] < 0 == parts["market"]


@pytest.mark.slow
def test_explain_counts_legs_as_trades_and_leaves_out_those_of_a_skipped_trade(tmp_path):
    book = Book([trade("legs", "LOAN", "2027-06-30"), trade("legs", "BAD", "never")])
    book = book.but(settings={"inputs.skip_invalid": True}).simulation(paths=32, grid="3M:1Y")
    row = {"direction": "receive", "currency": "EUR", "payment_date": "2027-06-30"}
    for day, amount in ((TODAY, 1e6), (date(2026, 7, 2), 3e6)):
        legs = pd.DataFrame([row | {"trade_id": own, "amount": amount} for own in ("LOAN", "BAD")])
        xvacube.run(**book.arguments() | {"date": day}, legs=legs, out=tmp_path)
    parts = xvacube.explain(tmp_path).query("name == 'LOAN'").set_index("part")["cva"]
    assert parts["trades"] == pytest.approx(2 * (parts["start"] + parts["time"]), rel=1e-5)
