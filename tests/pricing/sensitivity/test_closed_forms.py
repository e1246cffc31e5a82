"""Sensitivities against closed forms.

What is bought and pays once is always a claim, so its CVA is its value times an expected loss.
"""

import math

import numpy as np
import pytest
import QuantLib as ql

import xvacube
from tests.books import Book, agreement, bond, credit, errors_allowed, in_set, margin, quotes, trade

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

END, YEARS = "2028-06-29", 2.0
RATE, DIVIDEND, VOLATILITY, HAZARD, RECOVERY = 0.03, 0.02, 0.25, 0.04, 0.4
LOSS = (1 - RECOVERY) * -math.expm1(-HAZARD * YEARS)
BOND = 1e6 * math.exp(-RATE * YEARS)
MARKET = (
    quotes("zero", "EUR", {"5Y": RATE}) + credit("ACME", HAZARD, RECOVERY) + credit("BANK", 0.01)
)
MARKET += quotes("equity", "S", 100) + quotes("dividend", "S", DIVIDEND)
CALL = {"underlying": "S", "quantity": 1, "strike": 105, "direction": "buy", "option_type": "call"}


def black(spot=100.0):
    payoff = ql.PlainVanillaPayoff(ql.Option.Call, 105.0)
    forward = spot * math.exp((RATE - DIVIDEND) * YEARS)
    return ql.BlackCalculator(payoff, forward, VOLATILITY * YEARS**0.5, math.exp(-RATE * YEARS))


@pytest.fixture(scope="module")
def found():
    models = {"rates.EUR": {"model": "deterministic"}, "equity.S": {"volatility": VOLATILITY}}
    trades = [bond("bond", END), trade("equity_option", "call", END, **CALL)]
    results = Book(trades, market=MARKET, models=models).simulation(paths=4096).run()
    table = xvacube.sensitivities(results, gamma=["equity:S", "rates"])
    return table.set_index(["name", "risk", "factor", "against"]).sort_index(), results


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (("bond", "rates", "EUR", ""), -1e-4 * YEARS * BOND * LOSS),
        (("bond", "credit", "ACME", ""), 1e-4 * YEARS * BOND * (1 - RECOVERY - LOSS)),
        (("bond", "recovery", "ACME", ""), -0.01 * BOND * LOSS / (1 - RECOVERY)),
        (("bond", "default", "ACME", ""), BOND * (1 - RECOVERY - LOSS)),
        (("call", "equity", "S", ""), black().delta(100.0) * LOSS),
        (("call", "volatility", "equity:S", ""), 0.01 * black().vega(YEARS) * LOSS),
        (("call", "rates", "EUR", ""), 1e-4 * black().rho(YEARS) * LOSS),
        (("call", "dividend", "S", ""), 1e-4 * black().dividendRho(YEARS) * LOSS),
        (
            ("call", "gamma", "S", "equity:S"),
            (black(101.0).delta(101.0) - black().delta(100.0)) * LOSS,
        ),
        (
            ("call", "cross_gamma", "ACME", "equity:S"),
            1e-4 * YEARS * (1 - RECOVERY - LOSS) * (black(101.0).value() - black().value()),
        ),
        (
            ("bond", "gamma", "EUR", "rates"),
            -1e-4 * YEARS * BOND * LOSS * math.expm1(-1e-3 * YEARS),
        ),
    ],
)
def test_a_cva_moves_as_its_closed_form(found, row, expected):
    table, results = found
    change, error = table.loc[row, ["cva_change", "cva_change_se"]]
    assert abs(change - expected) <= errors_allowed(results) * error + 5e-4 * abs(expected)


@pytest.mark.parametrize("close_out", ["risky", "risk-free", "b"])
def test_a_jump_to_default_is_the_loss_on_todays_mark_less_the_adjustment(close_out):
    both = [bond("long", END), bond("short", "2027-06-30", direction="sell", notional=4e5)]
    sets = [margin("margined", 1e5, 1e5), agreement("by trade", netting="trade")]
    trades = [row for name in ("net", "margined", "by trade") for row in in_set(name, both)]
    book = Book(trades, sets, MARKET[:5], bank=None).valuation(close_out=close_out)
    results = book.simulation(paths=64).run()
    jumps = xvacube.sensitivities(results, only="default").set_index("name")
    figures, value = results.xva.set_index("netting_set"), BOND - 4e5 * math.exp(-RATE)
    exposures = {"net": value, "margined": 1e5, "by trade": BOND}
    for name, exposure in exposures.items():
        cva, before = figures.loc[name, ["cva", "bilateral_cva"]]
        assert jumps.loc[name, "cva_change"] == pytest.approx((1 - RECOVERY) * exposure - cva, 1e-5)
        after = jumps.loc[name, "bilateral_cva_change"] + before
        mark = (after - (1 - RECOVERY) * exposure) / RECOVERY  # what the claim falls short by
        if close_out == "b":
            assert 0 < mark < before
        else:
            assert mark == pytest.approx(before * (close_out == "risky"), abs=1e-5 * value)


def test_bucketed_deltas_add_up_to_the_parallel_one():
    """A flat curve is the same with one pillar and with many."""

    def deltas(tenors):
        market = quotes("zero", "EUR", dict.fromkeys(tenors, RATE))
        market += credit("ACME", dict.fromkeys(tenors, HAZARD)) + credit("BANK", 0.01)
        trades = [bond("bond", END, fixed_rate=0.05), bond("short", "2027-01-29", direction="sell")]
        book = Book(in_set("both", trades), [margin("both", 5e4, 0.0, mpor_days=10)], market)
        table = xvacube.sensitivities(book.simulation(paths=64).run(), only=["rates", "credit"])
        own = table[table["level"] == "portfolio"]
        return own.groupby("factor")[["bilateral_cva_change", "cva_change", "dva_change"]].sum()

    parallel = deltas(["1Y"])
    assert np.count_nonzero(parallel) == 7
    np.testing.assert_allclose(deltas(["1M", "6M", "1Y", "18M", "3Y"]), parallel, rtol=1e-5)
