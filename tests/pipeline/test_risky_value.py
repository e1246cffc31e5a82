"""The backward induction against quadrature, on a ten-year swap with a weak counterparty."""

from functools import cache
from math import inf

import pytest

import xvacube
from tests import books
from tests.books import TODAY, Book, margin, swap
from tests.oracles import pathwise
from tests.oracles.hull_white import Curve, HullWhite
from tests.oracles.lattice import Lattice, Party, Rules

MODEL = HullWhite(Curve(TODAY, books.ZERO_RATES))
THRESHOLDS = {  # the counterparty's and the bank's
    "PAYER": (inf, inf),
    "RECEIVER": (inf, inf),
    "THRESHOLDS": (200e3, 100e3),
    "ONLY_BANK_POSTS": (inf, 0.0),
    "FULL": (0.0, 0.0),
}
TRADES = {
    name: swap(name, "2036-06-30", direction="receiver" if name == "RECEIVER" else "payer")
    for name in THRESHOLDS
}
# A second counterparty, whose recovery differs from the bank's, tells the two parties apart.
TRADES["OTHER"] = swap("OTHER", "2033-06-30", counterparty="OTHER", fixed_rate=0.027)
PARTIES = {"BANK": Party(0.03, 0.4), "ACME": Party(0.15, 0.4), "OTHER": Party(0.05, 0.7)}
BOOK = Book(
    trades=list(TRADES.values()),
    netting_sets=[
        margin("THRESHOLDS", 200e3, 100e3),
        margin("ONLY_BANK_POSTS", None, 0.0),
        margin("FULL"),
    ],
    market=books.EURO_CURVE
    + [row for name, p in PARTIES.items() for row in books.credit(name, p.hazard, p.recovery)],
).simulation(paths=8192, grid="6M:10Y")

CORRELATED = {"default_correlation": 0.3, "joint_recovery": 0.1}
ONE_WAY, RISK_FREE = {"settlement": "one-way"}, {"close_out": "risk-free"}
CASES = {
    "plain": {},
    "one-way": ONE_WAY,
    "risk-free": RISK_FREE,
    "correlated": CORRELATED,
    "paid": {},
    "unilateral": {},
    "continuous": {"default_model": "continuous"} | CORRELATED | ONE_WAY,
    "continuous, risk-free": {"default_model": "continuous"} | CORRELATED | RISK_FREE,
    "cashflow": {},
    "cashflow, one-way, risk-free": ONE_WAY | RISK_FREE | {"default_correlation": 0.2},
}
# Bilateral CVAs from a separately written quadrature, in the order of THRESHOLDS.
QUADRATURE = {
    "plain": (121069.26, 96506.35, 44903.59, 153937.44, 0.0),
    "one-way": (-17636.85, -66646.33, 20525.86, 168671.29, 0.0),
    "risk-free": (88802.70, 72453.45, 31671.54, 108330.94, 0.0),
    "correlated": (118009.03, 90924.08, 45410.04, 161391.99, 0.0),
}


@cache
def run(case):
    book = BOOK.valuation(**CASES[case])
    if case == "paid":
        book = book.simulation(flows_on_date="paid")
    if case == "unilateral":
        book = book.but(bank=None)
    if case.startswith("cashflow"):
        book = book.valuation(estimator="cashflow")
    return book.run()


@cache
def lattice():
    return Lattice(MODEL, [0, *sorted({flow.pay for flow in flows_of("PAYER")})])


def flows_of(name):
    return pathwise.flows(books.PLAIN_CONVENTIONS | TRADES[name], MODEL.curve, MODEL.curve, {})


def exact(case, name):
    bank = Party(0.0, 0.0) if case == "unilateral" else PARTIES["BANK"]
    rules = Rules(bank, PARTIES[TRADES[name]["counterparty"]], **CASES[case])
    thresholds = THRESHOLDS.get(name, (inf, inf))
    return lattice().bilateral_cva(flows_of(name), rules, thresholds, paid=case == "paid")


@pytest.mark.parametrize("case", QUADRATURE)
def test_the_lattice_agrees_with_another_quadrature(case):
    assert [exact(case, name) for name in THRESHOLDS] == pytest.approx(QUADRATURE[case], abs=10)


@pytest.mark.parametrize("name", TRADES)
@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_bilateral_cva_is_the_lattices(case, name):
    results = run(case)
    row = books.xva(results).loc[name]
    allowed = books.errors_allowed(results) * row["bilateral_cva_se"] + 10  # the lattice's error
    assert row["bilateral_cva"] == pytest.approx(exact(case, name), abs=allowed)
    assert row["bilateral_cva_se"] < (1000 if case.startswith("cashflow") else 250)
    assert row["risk_free_value"] - row["risky_value"] == pytest.approx(
        row["bilateral_cva"], abs=0.02
    )


def test_a_bank_that_cannot_default_has_no_dva():
    assert (run("unilateral").xva["dva"] == 0).all()


@pytest.mark.slow
def test_a_monthly_grid_comes_close_to_continuous_default():
    """The figures are quadrature extrapolated to continuous time; the gap is the grid's."""
    book = BOOK.but(trades=[TRADES["PAYER"], TRADES["RECEIVER"]], netting_sets=())
    results = book.simulation(grid="1M:10Y").valuation(default_model="continuous").run()
    found = books.xva(results)["bilateral_cva"]
    assert found["PAYER"] == pytest.approx(117546.92, abs=1900)
    assert found["RECEIVER"] == pytest.approx(92688.60, abs=1600)


@pytest.mark.parametrize(
    ("day", "closed_form", "tolerances"),
    [
        ("2027-06-30", (266036.19, 176471.17, 272623.45, 979020.46), (1600, 1200, 1700, 15000)),
        ("2031-06-30", (332919.32, 191325.38, 394631.45, 1326113.36), (2000, 1300, 2300, 20000)),
        ("2035-06-30", (79090.64, 52104.68, 112843.79, 391525.05), (700, 560, 860, 6200)),
    ],
)
def test_exposure_is_the_closed_forms(day, closed_form, tolerances):
    found = books.profile(run("paid"), "PAYER").loc[day]
    columns = ("discounted_epe", "discounted_ene", "ee", "pfe")
    for column, value, tolerance in zip(columns, closed_form, tolerances, strict=True):
        assert found[column] == pytest.approx(value, abs=tolerance), column


def test_the_risky_value_cube_starts_at_the_reported_value():
    results = run("plain")
    today = books.cube(results, "valuation", "risky_value", netting_set="PAYER")[0]
    assert today.mean() == pytest.approx(books.xva(results).loc["PAYER", "risky_value"], rel=1e-5)


@pytest.mark.parametrize("correlation", [-0.9, 0.9])
@pytest.mark.parametrize("default_model", ["discrete", "continuous"])
def test_a_correlation_that_needs_a_negative_probability_is_refused(correlation, default_model):
    with pytest.raises(xvacube.InputError, match="correlation"):
        BOOK.valuation(default_correlation=correlation, default_model=default_model).run()
