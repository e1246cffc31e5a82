"""Each collateral term on a daily grid, against plain loops over the stored cubes."""

import math

import numpy as np
import pytest

from tests import books
from tests.books import Book, credit, hull_white, in_set, margin, swap
from tests.pipeline.stages.mixed_books import DOLLAR, FLAT, cir, equity_forward, fx_forward, share
from xvacube.pricing.risk import margin_calls, sweep

pytestmark = pytest.mark.slow

DIVIDEND = 0.05
TRADES = [
    swap("S", "2026-12-30", start="2026-08-30", fixed_rate=0.03),
    fx_forward("F", "2026-10-15", strike=0.9),
    equity_forward("E", "2026-08-14", strike=99.0),
]
DESK = {"margin_rule": "balance", "mpor_days": 10}
MINIMUMS = {"mta": None, "mta_counterparty": 15e3, "mta_bank": 4e3}
HAIRCUTS = {"haircut_counterparty": 0.08, "haircut_bank": 0.02}
AMOUNTS = {"independent_amount_counterparty": 30e3, "independent_amount_bank": 8e3}
LOCKUPS = {"lockup_counterparty": 5e3, "lockup_bank": 12e3}
TERMS = {
    "LEE": margin("LEE", 20e3, 5e3, mpor_days=10, **MINIMUMS | HAIRCUTS | AMOUNTS | LOCKUPS),
    "MINIMUMS": margin("MINIMUMS", 20e3, 5e3, **DESK | MINIMUMS),
    "ROUNDED": margin("ROUNDED", 9e3, 5e3, **DESK, rounding=1e4),
    "WEEKLY": margin("WEEKLY", **DESK, call_frequency_days=7),
    "OPENING": margin("OPENING", **DESK | HAIRCUTS | MINIMUMS, balance=-50e3),
    "AT_ONCE": margin("AT_ONCE", margin_rule="balance", balance=70e3, rounding=1e3),
    "ONE_WAY": margin("ONE_WAY", 1e3, None, **DESK, balance=20e3, segregated="yes"),
    "ALL": margin(
        "ALL",
        20e3,
        5e3,
        **DESK | MINIMUMS | HAIRCUTS | AMOUNTS | LOCKUPS,
        rounding=5e3,
        call_frequency_days=3,
        balance=33e3,
        collateral_asset="G",
    ),
    "DOLLARS": margin("DOLLARS", mpor_days=10, collateral_currency="USD"),
    "DOLLAR_DESK": margin("DOLLAR_DESK", **DESK | MINIMUMS, collateral_currency="USD"),
    "SHARES": margin("SHARES", mpor_days=10, collateral_asset="G", **HAIRCUTS),
    "BOTH": margin("BOTH", mpor_days=10),
    "NEITHER": margin("NEITHER", mpor_days=10, flows_in_margin_period="neither"),
    "BANK": margin("BANK", mpor_days=10, flows_in_margin_period="bank"),
    "STEPPED": margin(
        "STEPPED",
        60e3,
        40e3,
        mpor_days=10,
        hazard_thresholds_counterparty="0.05:2e4;0.1:0",
        hazard_thresholds_bank="0.01:1e4",
    ),
}
HAZARDS = {"1M": 0.02, "3M": 0.05, "1Y": 0.2}
BOOK = Book(
    trades=[t for name in TERMS for t in in_set(name, TRADES)],
    netting_sets=list(TERMS.values()),
    market=FLAT
    + DOLLAR
    + share("X")
    + share("G", 50.0, DIVIDEND)
    + credit("ACME", HAZARDS)
    + credit("BANK", 0.01),
    models={"rates.EUR": hull_white(), "rates.USD": hull_white(), "fx.USD": {"volatility": 0.1}}
    | {"equity.X": {"volatility": 0.2}, "equity.G": {"volatility": 0.3}},
).simulation(paths=16, grid="1D:7M")


def only(*names):
    trades = [t for name in names for t in in_set(name, TRADES)]
    return BOOK.but(trades=trades, netting_sets=[TERMS[name] for name in names])


@pytest.fixture(scope="module", params=["unpaid", "paid"])
def book(request):
    return BOOK.simulation(flows_on_date=request.param)


@pytest.fixture(scope="module")
def daily(book):
    return book.run()


def held(results, name):
    return books.cube(results, "margin", "collateral", netting_set=name)


def value(results, name):
    return books.cube(results, "netting", "value", netting_set=name)


def unit_worth(results, terms):
    """[day, path]: euros for a unit of collateral, with its income reinvested."""
    if terms.get("collateral_asset"):
        prices = books.cube(results, "scenarios", "state", factor="equity:G")
        return prices * np.exp(DIVIDEND * np.arange(len(prices)) / 365)[:, None]
    if terms.get("collateral_currency"):
        rates = books.cube(results, "scenarios", "state", factor="fx:USD")
        return rates / books.cube(results, "scenarios", "foreign_discount", foreign_currency="USD")
    return 1 / books.cube(results, "scenarios", "discount")


def support_amount(terms, worth, widened):
    def term(name, empty=0.0):
        return empty if terms.get(name) is None else terms[name]

    worth += term("independent_amount_counterparty") - term("independent_amount_bank")
    theirs = term("threshold_counterparty", math.inf) + widened * term("mta_counterparty")
    ours = term("threshold_bank", math.inf) + widened * term("mta_bank")
    return max(worth - theirs, 0.0) - max(-worth - ours, 0.0)


def transfer(terms, balance, target):
    """The balance after one call: first what is returned, then what is delivered."""
    payer = "counterparty" if target > balance else "bank"
    if abs(target - balance) < terms.get(f"mta_{payer}", 0.0):
        return balance
    if not (lot := terms.get("rounding")) or target == 0:
        return target
    if balance * target < 0:
        balance = 0.0
    size, wanted = abs(balance), abs(target)
    while size - lot >= wanted:
        size -= lot
    while size < wanted:
        size += lot
    return math.copysign(size, target)


def by_the_day(terms, values, worth):
    """One path's collateral, from a ledger of the units that are held after each day's call."""

    def markup(amount):
        return 1 + terms.get("haircut_counterparty" if amount > 0 else "haircut_bank", 0.0)

    desk = terms.get("margin_rule") == "balance"
    opening = support_amount(terms, values[0], not desk)
    if "balance" in terms:
        opening = terms["balance"] / markup(terms["balance"])
    units, ledger = opening / worth[0], {}
    for day in range(0, len(values), terms.get("call_frequency_days", 1)):
        target = support_amount(terms, values[day], not desk)
        units = (transfer(terms, units * worth[day], target) if desk else target) / worth[day]
        ledger[day] = units
    units, path, met = opening / worth[0], [], ledger[0]
    for day in range(len(values)):
        met = ledger.get(day - terms["mpor_days"], met)
        if day > terms["mpor_days"]:
            units = met
        path.append(units * worth[day] * markup(units))
    return np.array(path) + terms.get("lockup_counterparty", 0) - terms.get("lockup_bank", 0)


@pytest.mark.parametrize("name", [name for name in TERMS if name != "STEPPED"])
def test_collateral_is_that_of_a_day_by_day_ledger(daily, name):
    paths = zip(value(daily, name).T, unit_worth(daily, TERMS[name]).T, strict=True)
    expected = np.transpose([by_the_day(TERMS[name], *path) for path in paths])
    last_flow = np.flatnonzero(value(daily, name).any(axis=1))[-1] + paid(daily)
    lag = TERMS[name]["mpor_days"] + TERMS[name].get("call_frequency_days", 1) - 1
    expected[last_flow + lag + 1 :] = 0.0  # the set is settled
    np.testing.assert_allclose(held(daily, name), expected, atol=1.0)


def paid(results):
    return results.manifest["settings"]["simulation"]["flows_on_date"] == "paid"


def test_a_balance_carries_over_slabs_and_between_coarse_dates(book, daily, monkeypatch):
    monkeypatch.setattr(margin_calls, "_CALLS_AT_ONCE", 5)
    monkeypatch.setattr(sweep, "_MOST_STEPS", 2)
    with pytest.warns(UserWarning, match="does not divide, the margin period"):
        coarse = book.simulation(grid="23D:207D").run()
    days = books.grid_days(coarse)
    for name in ("collateral", "unpaid_flows"):
        expected = books.cube(daily, "margin", name)[:, days]
        np.testing.assert_allclose(books.cube(coarse, "margin", name), expected, atol=1.0)


def beyond(results, name, theirs, ours):
    """Collateral for thresholds that are given as [day, path], ten days after each call."""
    values, discount = value(results, name), books.cube(results, "scenarios", "discount")
    called = np.maximum(values - theirs, 0) - np.maximum(-values - ours, 0)
    return (called * discount)[np.maximum(np.arange(len(values)) - 10, 0)] / discount


def test_thresholds_step_down_along_the_hazard_curve(daily):
    days = books.grid_days(daily)[:, None]
    theirs = np.select([days < 30, days < 92], [60e3, 20e3], 0.0)
    expected = beyond(daily, "STEPPED", theirs, 10e3)
    np.testing.assert_allclose(held(daily, "STEPPED"), expected, atol=1.0)


@pytest.mark.filterwarnings("ignore:.*survival curve of its own")
@pytest.mark.parametrize("model", ["cir", "cir++"])
def test_thresholds_follow_the_simulated_hazard(model):
    """The hazard is read off the slope of each path's cumulative hazard, every eighth day."""
    book = only("STEPPED").simulation(paths=64)
    market = FLAT + DOLLAR + share("X") + credit("ACME", 0.07) + credit("BANK", 0.01)
    models = {k: m for k, m in book.models.items() if k != "equity.G"}
    results = book.but(market=market, models=models | {"credit.ACME": cir(model, 0.06, 0.24)}).run()
    cumulative = books.cube(results, "scenarios", "cumulative_hazard", stochastic_name="ACME")
    slopes = np.diff(cumulative, axis=0) * 365
    hazards = np.repeat(1.5 * slopes[0:200:8] - 0.5 * slopes[1:200:8], 8, axis=0)
    theirs = np.select([hazards < 0.05, hazards < 0.1], [60e3, 20e3], 0.0)
    assert len(np.unique(theirs)) == 3
    theirs = np.pad(theirs, ((0, len(cumulative) - 200), (0, 0)))
    clear = np.minimum(abs(hazards - 0.05), abs(hazards - 0.1)) > 1e-4
    errors = held(results, "STEPPED") - beyond(results, "STEPPED", theirs, 10e3)
    assert abs(errors[10:210][clear]).max() < 1.0


@pytest.mark.parametrize(("name", "least"), [("BOTH", None), ("NEITHER", -np.inf), ("BANK", 0.0)])
def test_unpaid_flows_are_the_last_margin_periods_flows_with_interest(daily, name, least):
    discount = books.cube(daily, "scenarios", "discount")
    flows = books.cube(daily, "netting", "cashflow", netting_set=name) * discount
    assert flows.min() < -1e4 < 1e4 < flows.max()
    flows = 0 * flows if least is None else np.maximum(flows, least)
    expected = [flows[max(day - 10, 0) : day].sum(axis=0) for day in range(len(flows))] / discount
    unpaid = books.cube(daily, "margin", "unpaid_flows", netting_set=name)
    np.testing.assert_allclose(unpaid, expected, atol=0.1)


@pytest.mark.parametrize("convention", ["unpaid", "paid"])
def test_a_payment_makes_a_spike_only_if_it_is_made(convention):
    """Two fixed payments, one each way, leave nothing else at risk."""
    bonds = [books.bond("IN", "2026-08-14"), books.bond("OUT", "2026-10-14", direction="sell")]
    names = ["BOTH", "NEITHER", "BANK"]
    book = Book(
        trades=[t for name in names for t in in_set(name, bonds)],
        netting_sets=[TERMS[name] for name in names],
        market=books.quotes("zero", "EUR", {"1Y": 0.0}) + books.PARTIES,
        models={"rates.EUR": {"model": "deterministic"}},
    )
    results = book.simulation(paths=16, grid="1D:4M", flows_on_date=convention).run()
    for name, claim, debt in (("BOTH", 1e7, 1e7), ("NEITHER", 0, 0), ("BANK", 1e7, 0)):
        sums = books.profile(results, name)[["discounted_epe", "discounted_ene"]].sum()
        assert sums.tolist() == pytest.approx([claim, debt], abs=10)


@pytest.mark.parametrize("name", TERMS)
def test_exposure_is_that_of_the_cubes_from_today_on(daily, name):
    worth = value(daily, name) + books.cube(daily, "margin", "unpaid_flows", netting_set=name)
    posted, discount = held(daily, name), books.cube(daily, "scenarios", "discount")
    claims, debts = worth - posted, posted - worth
    if TERMS[name].get("segregated"):
        claims, debts = (np.maximum(s * worth, 0) - np.maximum(s * posted, 0) for s in (1, -1))
    expected = {
        "discounted_epe": np.maximum(claims, 0) * discount,
        "discounted_ene": np.maximum(debts, 0) * discount,
        "collateral": posted,
    }
    rows = books.profile(daily, name)
    for column, paths in expected.items():
        np.testing.assert_allclose(rows[column][:183], paths.mean(axis=1)[:183], atol=0.5)
