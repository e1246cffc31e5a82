"""Standard default swaps on paths, and the questions about a book with standard quotes."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import xvacube
from tests import books
from tests.central_differences import assert_slopes_are_central_differences
from tests.pricing.products import isda
from tests.pricing.products.option_books import CIR
from tests.pricing.products.test_standard_cds import book, quoted, standard

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MEASURES = ["bilateral_cva", "cva", "dva"]
END = "2028-06-20"
TERMS = {"notional": 1e6, "spread": 0.05, "upfront": 0.03}
MOVING = {"rates.EUR": books.hull_white(), "credit.REF": CIR}


def quoted_book(trades):
    """Each of the three names has another kind of quote."""
    market = books.EURO_CURVE[:3] + quoted("cds_upfront", {"1Y": 0.01, "3Y": 0.05}, 0.05)
    market += books.quotes("cds_par", "BANK", {"6M": 0.005, "5Y": 0.01})
    market += books.quotes("cds_conventional", "ACME", {"1Y": 0.015, "3Y": 0.025})
    market += books.quotes("recovery", "BANK", 0.4) + books.quotes("recovery", "ACME", 0.4)
    return books.Book(trades, market=market, models=MOVING).simulation(paths=1024)


def test_a_later_value_is_quantlibs_on_that_day_or_nothing_after_a_default():
    own = book([standard("CDS", END, **TERMS)], books.credit("REF", 0.2))
    flat = books.quotes("zero", "EUR", {"1Y": 0.03}) + books.PARTIES + books.credit("REF", 0.2)
    results = own.but(market=flat).simulation(paths=64, grid="5M:2Y", flows_on_date="paid").run()
    values = books.cube(results, "netting", "value", netting_set="CDS")
    for day, row in zip(books.profile(results, "CDS").index[:5], values, strict=False):
        with isda.valued_on(day):
            swap = isda.contract(books.TODAY, END, 0.05, 0.03)
            expected = isda.priced(swap, isda.flat_hazard(0.2), 0.4, isda.flat_rate(0.03)).NPV()
        np.testing.assert_allclose(row[row != 0.0], 1e6 * expected, atol=1.0)
    assert 0.2 < (values[4] == 0.0).mean() < 0.4


@pytest.mark.slow
@pytest.mark.parametrize("flows", ["paid", "unpaid"])
def test_it_nets_margins_and_is_allocated_beside_a_swap(flows):
    trades = [standard("CDS", END, **TERMS), books.swap("SWAP", END)]
    offsetting = [trades[0], trades[0] | {"trade_id": "SOLD", "direction": "sell"}]
    rows = [*books.in_set("OPEN", trades), *books.in_set("FULL", trades)]
    own = quoted_book(rows + books.in_set("FLAT", offsetting))
    results = own.but(netting_sets=[books.margin("FULL")]).simulation(flows_on_date=flows).run()
    checks, cva = results.manifest["checks"], books.xva(results)["cva"]
    assert checks["martingale"]["passed"]
    assert checks["allocation"]["largest_relative_residual"] < 1e-4
    assert cva["FLAT"] == cva["FULL"] == 0.0 < cva["OPEN"]


@pytest.mark.slow
def test_a_common_shock_leaves_the_protection_less_the_collateral():
    """With no premium, the bank is owed 0.6 at the shock, and holds the protection's value."""
    trades = [standard("FULL", "2027-06-20", notional=1e4, spread=0.0)]
    market = books.quotes("zero", "EUR", {"1Y": 0.03}) + books.PARTIES + books.credit("REF", 0.05)
    own = book(trades, []).but(market=market, netting_sets=[books.margin("FULL")])
    shocks = pd.DataFrame([{"first": "ACME", "second": "REF", "shock_rate": 0.01}])
    own = own.simulation(paths=1024, grid="5D:1Y").valuation(close_out="risk-free")
    results = own.run(joint_defaults=shocks)
    t = np.linspace(0.0, 355 / 365, 2001)
    value = 0.6 * 0.05 * -np.expm1(-0.08 * (t[-1] - t)) / 0.08
    alive = np.exp(-(0.03 + 0.01 + 0.02 + 0.05 - 0.01) * t)
    expected = 1e4 * 0.6 * 0.01 * np.trapezoid(alive * (0.6 - value), t)
    row = books.xva(results).loc["FULL"]
    allowed = books.errors_allowed(results) * row.bilateral_cva_se + 0.002 * expected
    assert row.bilateral_cva == pytest.approx(expected, abs=allowed)


@pytest.mark.slow
def test_deltas_to_standard_quotes_are_central_differences_of_reruns():
    trades = [standard(name, END, **TERMS) for name in ("OPEN", "MARGINED")]
    sets = [books.margin("MARGINED", mpor_days=14)]
    own = quoted_book([*trades, books.swap("SWAP", END)]).but(netting_sets=sets)
    kinds = {"credit", "rates", "recovery"}
    assert assert_slopes_are_central_differences(own.run(), kinds) == kinds


def test_a_stress_is_a_run_on_the_shocked_quotes():
    own = quoted_book([standard("CDS", END, **TERMS)]).simulation(paths=64, grid="6M:2Y")
    kinds = {"cds_par": 0.001, "cds_conventional": 0.002, "cds_upfront": 0.01}
    shocks = [{"scenario": "Wide", "kind": kind, "shift": size} for kind, size in kinds.items()]
    found = xvacube.stress(own.run(), pd.DataFrame(shocks)).set_index("name").loc["CDS", MEASURES]
    market = [row | {"value": row["value"] + kinds.get(row["kind"], 0.0)} for row in own.market]
    expected = books.xva(own.but(market=market).run()).loc["CDS", MEASURES]
    np.testing.assert_allclose(found.astype(float), expected.astype(float), rtol=1e-6)


def test_a_change_of_coupon_or_of_kind_is_explained_by_credit_alone(tmp_path):
    own = quoted_book([standard("CDS", END, **TERMS)]).simulation(paths=64, grid="6M:2Y")
    own.run(out=tmp_path)
    market = [row for row in own.market if row["name"] != "REF"] + quoted("cds_par", {"3Y": 0.09})
    xvacube.run(**own.but(market=market).arguments() | {"date": date(2026, 7, 1)}, out=tmp_path)
    parts = xvacube.explain(tmp_path).query("name == 'CDS'").set_index("part")["cva"]
    assert parts["credit"] > 10 * abs(parts["time"])
    assert parts["market"] == parts["trades"] == parts["terms"] == 0.0
