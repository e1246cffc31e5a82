"""Inflation, commodities and volatility tables under margin, in the real world and in slopes."""

import numpy as np
import pytest

from tests.books import hull_white, in_set, margin, profile, quotes, trade, xva
from tests.central_differences import assert_slopes_are_central_differences
from tests.pricing.products.claim_checks import assert_claims_average_to_today, on_paths, planned
from tests.pricing.products.indexed_books import BOOK, on_commodity, on_index
from tests.pricing.products.option_books import SPOTS, on_share

END = "2028-09-15"
ROWS = [
    on_index("inflation_swap", "ZERO", "2024-09-15", END, "USD-CPI"),
    on_index("yoy_inflation_swap", "YEARS", "2025-09-15", END, "USD-CPI"),
    on_commodity("commodity_forward", "FORWARD", END, payment_lag=30),
    on_commodity("commodity_swap", "MONTHS", "2027-06-30", start="2026-06-01", payment_lag=5),
]
ON_SHARES = [
    on_share("equity_forward", "SHARE", END, "USD"),
    on_share("equity_option", "PUT", END, "USD", option_type="put"),
]
POINTS = quotes("fx_points", "EURUSD", {"1Y": 0.05, "5Y": 0.2})


def test_a_shares_forward_leaves_out_the_cross_currency_basis():
    """Under dollar cash, dollar trades are worth what a run in dollars finds."""
    sets = [margin(row["trade_id"], collateral_currency="USD") for row in ON_SHARES]
    book = BOOK.but(trades=ON_SHARES, netting_sets=sets, correlations={})
    models = {name.replace("fx.USD", "fx.EUR"): model for name, model in BOOK.models.items()}
    in_dollars = planned(book.but(models=models, settings={"currency": "USD"})).npv
    with_basis = book.but(market=BOOK.market + POINTS)
    assert planned(with_basis).npv == pytest.approx(SPOTS["USD"] * in_dollars, rel=1e-9)
    assert_claims_average_to_today(*on_paths(with_basis))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_they_net_under_margin_and_their_shares_add_up():
    trades = [*in_set("OPEN", ROWS), *in_set("CSA", ROWS)]
    book = BOOK.but(trades=trades, netting_sets=[margin("CSA", mpor_days=14)], settings={})
    neutral = book.simulation(paths=1024).run()
    assert neutral.manifest["checks"]["martingale"]["passed"]
    cva = xva(neutral)["cva"]
    assert 0 < cva["CSA"] < cva["OPEN"] / 3
    shares = neutral.allocation.groupby("netting_set")["cva"].sum()
    np.testing.assert_allclose(shares[cva.index], cva, rtol=1e-4)


def test_in_the_real_world_a_commodity_keeps_its_dynamics():
    """Only the dollar drifts. Its rates are still, so exposure in euros grows by that drift."""
    models = BOOK.models | {f"rates.{c}": {"model": "deterministic"} for c in ("EUR", "USD")}
    book = BOOK.but(trades=ROWS[2:3], models=models, correlations={}).simulation(
        paths=64, grid="1Y:3Y"
    )

    def exposure(drift):
        drifting = book.but(models=models | {"fx.USD": {"volatility": 0.1, "drift": drift}})
        results = drifting.valuation(exposure_measure="real-world").run()
        return profile(results, "FORWARD").loc["2027-06-30", "ee"]

    assert exposure(0.1) / exposure(0.0) == pytest.approx(np.exp(0.1), rel=1e-5)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_their_slopes_are_central_differences_of_reruns():
    """To the pieces and quotes of volatility, and to a share's curves under a basis."""
    call = {"notional": 1e6, "direction": "buy", "strike": 0.8, "option_type": "call"}
    call |= {"currency": "USD", "other_currency": "EUR"}
    rows = [ROWS[3], *ON_SHARES, trade("fx_option", "CALL", END, **call)]
    models = {name: model for name, model in BOOK.models.items() if "IBM" not in name} | {
        "rates.USD": hull_white(0.1, {"9M": 0.012, "5Y": 0.016}),
        "fx.USD": {"volatility": {"6M": 0.1, "18M": 0.2, "5Y": 0.14}},
    }
    market = BOOK.market + POINTS + quotes("equity_vol", "IBM", {"1Y": 0.32, "3Y": 0.28})
    book = BOOK.but(trades=rows, market=market, models=models).simulation(paths=1024)
    kinds = {"volatility_piece", "equity_vol", "basis", "commodity"}
    assert assert_slopes_are_central_differences(book.run(), kinds, share=0.005) == kinds
