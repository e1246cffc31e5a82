"""The reverse pass under each term of an agreement, against central differences of reruns."""

import pytest

import xvacube
from tests.books import EURO_CURVE, PARTIES, Book, agreement, in_set, margin, quotes, swap, trade
from tests.central_differences import assert_slopes_are_central_differences
from tests.pricing.products.option_books import BOOK, CORRELATIONS, on_share
from xvacube.data.portfolio.agreement_columns import TERMS
from xvacube.pipeline.questions.sensitivities import METHODS

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

END = "2027-09-30"
QUARTERLY = {"float_frequency": "3M", "fixed_frequency": "3M", "fixed_rate": 0.03}
OPTION = {"position": "buy", "exercise": "european", "settlement": "physical"}
TRADES = [
    swap("swap", END, notional=3e6, **QUARTERLY),
    swap("option", END, notional=3e6, start="2026-12-30", **QUARTERLY | OPTION)
    | {"type": "swaption", "fixed_rate": 0.02},
    trade("fx_forward", "forward", "2027-05-12", currency="USD", other_currency="EUR")
    | {"notional": 1e5, "strike": 0.78, "direction": "buy"},
    on_share("equity_forward", "share", "2027-02-10", quantity=200),
]
TWO_WEEKS, BALANCE = {"mpor_days": 14}, {"mpor_days": 10, "margin_rule": "balance"}
AGREEMENTS = {
    "thresholds": margin("", 8e3, 4e3, mta=1e3, mpor_days=10),
    "one way": margin("", 4e3, None, collateral_spread_counterparty=0.001, **TWO_WEEKS),
    "haircuts": margin("", 4e3, 4e3, independent_amount_counterparty=3e3, **TWO_WEEKS)
    | {"haircut_counterparty": 0.1, "haircut_bank": 0.05},
    "lock-up": margin("", lockup_counterparty=1e3, **TWO_WEEKS),
    "initial": margin("", initial_margin_counterparty=1e3, initial_margin_bank=500, **TWO_WEEKS),
    "segregated": margin("", segregated="yes", **TWO_WEEKS),
    "re-used": margin("", reuse_recovery_counterparty=0.8, reuse_recovery_bank=0.1, **TWO_WEEKS),
    "pounds": margin("", collateral_currency="GBP", **TWO_WEEKS),
    "shares": margin("", collateral_currency="USD", collateral_asset="IBM", **TWO_WEEKS),
    "neither pays": margin("", flows_in_margin_period="neither", **TWO_WEEKS),
    "the bank pays": margin("", flows_in_margin_period="bank", **TWO_WEEKS),
    "steps": margin("", 2e4, 0.0, hazard_thresholds_counterparty="0.01:3000", **TWO_WEEKS),
    "daily balance": margin("", 4e3, 2e3, **BALANCE),
    "weekly balance": margin("", call_frequency_days=7, rounding=20, balance=3e3, **BALANCE)
    | {"mta": 300, "collateral_currency": "GBP"},
    "break": agreement("", break_date="2027-03-15"),
    "no netting": agreement("", netting="trade"),
}
STATIC = {"rating_thresholds", "break_frequency"}
"""These only choose a threshold or a break's day before the run."""


def book_of(agreements):
    return BOOK.but(
        trades=[row for name in agreements for row in in_set(name, TRADES)],
        netting_sets=[terms | {"netting_set": name} for name, terms in agreements.items()],
        correlations=CORRELATIONS,
        settings={"simulation.paths": 1024, "valuation.exercise_breaks": True},
    )


def test_the_agreements_here_have_every_term():
    def term(column):
        return column.removesuffix("_bank").removesuffix("_counterparty")

    used = {term(column) for terms in AGREEMENTS.values() for column in terms}
    assert set(map(term, TERMS)) <= used | STATIC


def test_sensitivities_under_every_term():
    kinds = {"rates", "fx", "equity", "recovery", "rates volatility", "fx volatility"}
    assert_slopes_are_central_differences(book_of(AGREEMENTS).run(), kinds)


def test_sensitivities_on_a_given_grid_with_paid_flows_and_a_risk_free_close_out():
    names = ("thresholds", "initial", "the bank pays", "weekly balance")
    book = book_of({name: AGREEMENTS[name] for name in names}).valuation(close_out="risk-free")
    results = book.simulation(grid="1M:18M", flows_on_date="paid").run()
    assert_slopes_are_central_differences(results, {"rates", "fx", "rates volatility"})


def test_a_minimum_transfer_has_a_usable_delta_within_its_stated_bias():
    """The minimums are about 1, 5 and 15 times the value's daily move."""
    minimums = {"small": {"mta": 7e3}, "middling": {"mta": 3.5e4}, "large": {"mta": 1e5}}
    minimums["rounded"] = {"rounding": 3.5e4}
    book = Book(
        [swap(name, "2028-06-30", fixed_rate=0.02) for name in minimums],
        [margin(name, **terms | BALANCE) for name, terms in minimums.items()],
        [row for row in EURO_CURVE if row["tenor"] == "5Y"] + PARTIES,
    )
    results = book.simulation(paths=4096).run()
    assert_slopes_are_central_differences(results, {"rates", "rates volatility"}, share=0.1)
    with pytest.warns(UserWarning, match="middling.* are smoothed over the minimum transfer"):
        tables = [xvacube.sensitivities(results, only="rates", method=m) for m in METHODS]
    smooth, bumped = (table.set_index("name")["cva_change_se"] for table in tables)
    assert smooth["Portfolio"] < bumped["Portfolio"]


def test_an_exercise_that_changes_on_some_paths_counts():
    """Almost half of a physical swaption's delta comes from the paths that start to exercise it."""
    option = swap("", "2032-06-30", start="2027-06-30", fixed_rate=0.025) | {"type": "swaption"}
    kinds = {
        "physical": OPTION,
        "Bermudan": OPTION | {"exercise": "bermudan", "settlement": "cash"},
    }
    trades = [option | terms | {"trade_id": n, "netting_set": n} for n, terms in kinds.items()]
    book = Book(trades, market=quotes("zero", "EUR", {"5Y": 0.025}) + PARTIES)
    results = book.simulation(paths=32768, grid="6M:6Y").run()
    assert_slopes_are_central_differences(results, {"rates", "rates volatility"})
