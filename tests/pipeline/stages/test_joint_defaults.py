"""Joint defaults beside other sets, funding and `flows_on_date`, against closed forms."""

import numpy as np
import pytest
from scipy import integrate, stats

from tests import books
from tests.books import TODAY, Book, credit, margin
from tests.pipeline.stages.mixed_books import STILL
from tests.pipeline.stages.random_books import day
from tests.pricing.products.test_cds import joint

pytestmark = pytest.mark.slow

NOTIONAL, LOSS, SHOCK = 1e7, 0.6, 0.01
HAZARDS = {"BANK": 0.02, "ACME": 0.04, "OTHER": 0.02, "REF": 0.03}
MARKET = books.quotes("zero", "EUR", {"1Y": 0.0})
MARKET += [row for name, rate in HAZARDS.items() for row in credit(name, rate)]
TIED = joint("shock_rate", ("ACME", "REF", SHOCK))


def protection(name, maturity="2027-06-30", **terms):
    """With no premium and no interest, it is worth the loss times the chance of a default."""
    usual = {"notional": NOTIONAL, "start": str(TODAY), "direction": "buy", "spread": 0.0}
    return books.trade("cds", name, maturity, reference="REF", **usual | terms)


def book_of(*trades, terms=()):
    book = Book(list(trades), list(terms), MARKET, models={"rates.EUR": STILL})
    return book.simulation(paths=512).valuation(close_out="risk-free")


@pytest.mark.parametrize("terms", [[], [margin("CDS", mpor_days=14)]], ids=["open", "margined"])
def test_a_second_set_leaves_the_jump_in_the_counterpartys_exposure(terms):
    """A quarter of the counterparty's defaults take the reference, so PFE is the whole loss."""
    book = book_of(protection("CDS", day(195)), books.bond("TINY", day(400), notional=1.0))
    results = book.but(netting_sets=terms).run(joint_defaults=TIED)
    profile = results.counterparty_exposure.query("0.1 < time < 0.5")
    np.testing.assert_allclose(profile["pfe"], LOSS * NOTIONAL, rtol=0.02)


@pytest.mark.parametrize("terms", [[], [margin("CDS", 1e9)]], ids=["open", "margined"])
def test_funding_is_on_the_value_before_a_default_and_gross_exposure_at_it(terms):
    book = book_of(protection("CDS"), terms=terms).valuation(funding_spread=0.01)
    results = book.simulation(grid="5D:1Y").run(joint_defaults=TIED)
    row, profile = books.xva(results).loc["CDS"], results.exposure

    def funded(t):
        return LOSS * NOTIONAL * (np.exp(-0.03 * t) - np.exp(-0.03)) * np.exp(-0.06 * t)

    expected = 0.01 * integrate.quad(funded, 0, 1)[0]
    allowed = books.errors_allowed(results) * row["fca_se"]
    assert row["fca"] == pytest.approx(expected, abs=allowed)
    np.testing.assert_allclose(profile["uncollateralised_ee"], profile["ee"], rtol=1e-5)


def test_protection_runs_on_a_premium_date_whose_flows_are_paid():
    book = book_of(protection("CDS")).simulation(grid="3M:1Y", flows_on_date="paid")
    results = book.run(joint_defaults=TIED)
    rows = results.exposure.iloc[1:4]
    alive, share = np.exp(-(0.03 - SHOCK) * rows["time"]), SHOCK / 0.04
    later = -np.expm1(-0.03 * (1 - rows["time"]))
    expected = LOSS * NOTIONAL * alive * (share + (1 - share) * later)
    assert (abs(rows["ee"] - expected) < books.errors_allowed(results) * rows["ee_se"]).all()


@pytest.mark.parametrize(("name", "pair"), [("SOLD", "REF"), ("BOND", "OTHER")])
def test_a_shock_to_three_names_is_a_shock_to_any_two_of_them(name, pair):
    book = book_of(
        protection("SOLD", direction="sell"),
        protection("ELSEWHERE", counterparty="OTHER"),
        books.bond("BOND", "2027-06-30", counterparty="OTHER"),
    )
    book = book.simulation(grid="1M:1Y").valuation(joint_recovery=0.0, default_model="continuous")
    three, two, none = (
        books.xva(book.run(joint_defaults=joint("shock_rate", row))).loc[name, "bilateral_cva"]
        for row in (("BANK", "OTHER", "REF", SHOCK), ("BANK", pair, SHOCK), ("BANK", pair, 0.0))
    )
    assert three == pytest.approx(two, rel=1e-6)
    assert three != pytest.approx(none, rel=0.05)


def test_under_the_copula_cva_ignores_the_bank():
    """On each date, the loss times the chance that the reference fails later, by maturity."""
    rows = ("BANK", "ACME", 0.7), ("ACME", "REF", 0.2), ("BANK", "REF", 0.8)
    book = book_of(protection("CDS")).simulation(grid="73D:1Y")
    results = book.run(joint_defaults=joint("copula_correlation", *rows))
    times = np.arange(1, 6) / 5

    def failed_by(horizon):
        own, reference = (stats.norm.ppf(-np.expm1(-h)) for h in (0.04 * times, 0.03 * horizon))
        return stats.norm.cdf((reference - 0.2 * own) / np.sqrt(1 - 0.2**2))

    defaults = -np.diff(np.exp(-0.04 * times), prepend=1.0)
    expected = LOSS**2 * NOTIONAL * defaults @ (failed_by(1.0) - failed_by(times))
    row = books.xva(results).loc["CDS"]
    assert row["cva"] == pytest.approx(expected, abs=books.errors_allowed(results) * row["cva_se"])
