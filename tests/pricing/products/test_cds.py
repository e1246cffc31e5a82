"""Default swaps in the portfolio, against QuantLib and against the single-deal models."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import xvacube
from tests import books

NOTIONAL = 1e4  # so that amounts are basis points
MATURITY = "2031-06-29"  # five years of 365 days
PARTY = {"initial": 0.01, "mean_reversion": 0.8, "long_term": 0.02, "volatility": 0.2}
REFERENCE = {"initial": 0.03, "mean_reversion": 0.5, "long_term": 0.05, "volatility": 0.3}
FLAT = books.quotes("zero", "EUR", {"1Y": 0.03})
HAZARDS = {"BANK": 0.02, "ACME": 0.04, "REF": 0.05}
MARKET = FLAT + [row for name, rate in HAZARDS.items() for row in books.credit(name, rate)]


def cds(trade_id, **terms):
    usual = {"notional": NOTIONAL, "start": str(books.TODAY), "direction": "buy"}
    return books.trade(
        "cds", trade_id, MATURITY, **usual | {"reference": "REF", "spread": 0.02} | terms
    )


BOOK = (
    books.Book(
        [cds("BUY"), cds("SELL", direction="sell")],
        market=MARKET,
        models={"rates.EUR": {"model": "deterministic"}},
    )
    .simulation(paths=4096, grid="1W:1Y")
    .valuation(close_out="risk-free")
)


def deal(side, model, hazards=HAZARDS, cir=None):
    roles = {"bank": "BANK", "counterparty": "ACME", "reference": "REF"}
    names = {role: {"recovery": 0.4, "hazard": hazards[name]} for role, name in roles.items()}
    for role, process in (cir or {}).items():
        names[role] = {"recovery": 0.4, "cir": process}
    contract = {"side": side, "maturity": 5, "spread": 0.02}
    return xvacube.cds({"rate": 0.03, "contract": contract, "model": model} | names)


def joint(column, *rows):
    names = ["first", "second", "third"]
    return pd.DataFrame(
        [dict(zip(names, row[:-1], strict=False)) | {column: row[-1]} for row in rows]
    )


def assert_agrees(results, name, priced):
    """Half a weekly bucket of a five-year life, and real dates, account for up to 1%."""
    row = books.xva(results).loc[name]
    own_error = NOTIONAL * priced.standard_errors.get("bilateral_cva", 0.0)
    error = np.hypot(row.bilateral_cva_se, own_error)
    grid = 0.01 * NOTIONAL * (priced.cva + priced.dva)
    allowed = books.errors_allowed(results) * error + grid
    assert row.bilateral_cva == pytest.approx(NOTIONAL * priced.bilateral_cva, abs=allowed)


def test_the_value_is_quantlibs():
    today = ql.Date(30, 6, 2026)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        year, free = ql.Actual365Fixed(), ql.Unadjusted
        dates = ql.Schedule(
            today,
            ql.Date(29, 6, 2031),
            ql.Period("3M"),
            ql.NullCalendar(),
            free,
            free,
            ql.DateGeneration.Forward,
            False,
        )
        swap = ql.CreditDefaultSwap(ql.Protection.Buyer, NOTIONAL, 0.02, dates, free, year)
        hazard = ql.DefaultProbabilityTermStructureHandle(
            ql.FlatHazardRate(today, ql.makeQuoteHandle(0.05), year)
        )
        curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.03, year))
        swap.setPricingEngine(ql.MidPointCdsEngine(hazard, 0.4, curve))
        expected = swap.couponLegNPV() + swap.defaultLegNPV()
    found = books.npv(BOOK.simulation(paths=16, grid="1Y:5Y").run())
    # QuantLib rounds the middle of a period to a day: half a day's premium on a fifth of the paths.
    assert found["BUY"] == pytest.approx(expected, abs=0.1)
    assert found["SELL"] == -found["BUY"]


@pytest.mark.parametrize("flows", ["paid", "unpaid"])
def test_values_and_flows_are_martingales_beside_swaps_and_under_margin(flows):
    trades = [
        cds("CDS", netting_set="MIXED"),
        books.swap("SWAP", MATURITY, netting_set="MIXED", notional=NOTIONAL),
        cds("OLD", start="2025-02-10"),
    ]
    models = {"rates.EUR": books.hull_white(), "credit.REF": {"model": "cir++"} | REFERENCE}
    book = BOOK.but(trades=trades, models=models, netting_sets=[books.margin("MIXED")])
    results = (
        book.simulation(grid="3M:1Y, 1Y:5Y", flows_on_date=flows).valuation(close_out="a'").run()
    )
    assert results.manifest["checks"]["martingale"]["passed"]
    assert books.xva(results).loc["MIXED", "cva"] == 0 < books.xva(results).loc["OLD", "cva"]


def test_a_reference_moves_by_its_full_variance_over_a_margin_period():
    """Collateral that lags by n days leaves an exposure that grows like the root of n."""
    trades = [cds(f"LAG_{days}") for days in (4, 16)]
    sets = [books.margin(f"LAG_{days}", mpor_days=days) for days in (4, 16)]
    models = BOOK.models | {"credit.REF": {"model": "cir++"} | REFERENCE}
    book = BOOK.but(trades=trades, netting_sets=sets, models=models)
    results = book.simulation(grid="670D:5Y").run()
    value = books.cube(results, "netting", "value")[:, 1]
    moves = value - books.cube(results, "margin", "collateral")[:, 1]
    long, short = np.median(np.abs(moves[:, value[0] != 0]), axis=1)  # LAG_16 sorts first
    assert long / short == pytest.approx(2.0, rel=0.15)


@pytest.mark.slow
def test_common_shocks_agree_with_the_single_deal_model():
    shocks = {
        "bank_counterparty": 0.002,
        "counterparty_reference": 0.01,
        "bank_reference": 0.004,
        "all": 0.001,
    }
    rows = [
        ("BANK", "ACME", 0.002),
        ("ACME", "REF", 0.01),
        ("BANK", "REF", 0.004),
        ("BANK", "ACME", "REF", 0.001),
    ]
    results = BOOK.run(joint_defaults=joint("shock_rate", *rows))
    own = {"BANK": 0.013, "ACME": 0.027, "REF": 0.035}  # the market's hazards less the shocks
    model = {"name": "common-shock", "shocks": shocks, "close_out_price": "dirty"}
    for side in ("buy", "sell"):
        assert_agrees(results, side.upper(), deal(side, model, own))


@pytest.mark.slow
def test_collateral_does_not_cover_the_jump():
    book = BOOK.but(trades=[cds("FULL")], netting_sets=[books.margin("FULL")])
    row = books.xva(book.run(joint_defaults=joint("shock_rate", ("ACME", "REF", 0.01)))).loc["FULL"]
    # At the shock the bank is owed 0.6 less the premium accrued, and holds the swap's value.
    t = np.linspace(0.0, 5.0, 2001)
    value = (0.6 * 0.05 - 0.02) * -np.expm1(-0.08 * (5.0 - t)) / 0.08
    alive = np.exp(-(0.03 + 0.02 + 0.04 + 0.05 - 0.01) * t)
    expected = NOTIONAL * 0.6 * 0.01 * np.trapezoid(alive * (0.6 - value), t)
    assert row.bilateral_cva == pytest.approx(
        expected, abs=5 * row.bilateral_cva_se + 0.01 * expected
    )


@pytest.mark.slow
@pytest.mark.parametrize("stochastic", [False, True])
def test_copula_contagion_agrees_with_the_single_deal_model(stochastic):
    cir = {"counterparty": PARTY, "reference": REFERENCE} if stochastic else {}
    names = {"counterparty": "ACME", "reference": "REF"}
    models = BOOK.models | {f"credit.{names[r]}": {"model": "cir"} | p for r, p in cir.items()}
    sets = [books.margin("FULL")]
    book = BOOK.but(trades=[cds("BUY"), cds("FULL")], netting_sets=sets, models=models)
    rows = [("BANK", "ACME", 0.3), ("ACME", "REF", 0.6), ("BANK", "REF", 0.2)]
    results = book.simulation(paths=256).run(joint_defaults=joint("copula_correlation", *rows))
    correlations = {"bank_counterparty": 0.3, "counterparty_reference": 0.6, "bank_reference": 0.2}
    for name, margin in (("BUY", "none"), ("FULL", "continuous")):
        model = {"name": "gaussian-copula", "correlations": correlations, "margin": margin}
        assert_agrees(results, name, deal("buy", model | {"close_out_price": "dirty"}, cir=cir))


def test_joint_defaults_refuse_what_they_cannot_value():
    shocks = joint("shock_rate", ("ACME", "REF", 0.01))
    with pytest.raises(xvacube.InputError, match="estimator"):
        BOOK.valuation(estimator="cashflow").run(joint_defaults=shocks)
    with pytest.raises(xvacube.InputError, match="do not net"):
        BOOK.valuation(netting="trade").run(joint_defaults=shocks)
    with pytest.raises(xvacube.InputError, match="reference is the counterparty"):
        BOOK.but(trades=[cds("OWN", reference="ACME")]).run()
