"""Real-world exposure against the lognormal law, and models that depart from the market."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import xvacube
from tests import books
from tests.books import Book, bond
from tests.pipeline.stages.mixed_books import (
    DOLLAR,
    FLAT,
    RATE,
    STILL,
    cir,
    equity_forward,
    fx_forward,
    share,
)

PATHS = 4096
BOOK = Book(
    trades=[equity_forward("E", "2029-06-29")],
    market=FLAT + DOLLAR + share("X", dividend=0.02) + books.PARTIES,
    models={"rates.EUR": STILL, "equity.X": {"volatility": 0.25, "drift": 0.1}},
).simulation(paths=PATHS, grid="6M:3Y")


@pytest.fixture(scope="module")
def real_world():
    return BOOK.valuation(exposure_measure="real-world").run()


def test_real_world_ee_and_pfe_follow_the_drifting_price(real_world):
    profile = books.profile(real_world, "E").iloc[1:6]
    t = profile["time"].to_numpy()
    mean, owed = 1e6 * np.exp(0.1 * t - 0.02 * (3 - t)), 1e6 * np.exp(-RATE * (3 - t))
    deviation = 0.25 * np.sqrt(t)
    d = np.log(mean / owed) / deviation + deviation / 2
    ee = mean * stats.norm.cdf(d) - owed * stats.norm.cdf(d - deviation)
    law = stats.lognorm(deviation, scale=mean * np.exp(-(deviation**2) / 2))
    np.testing.assert_array_less(np.abs(profile["ee"] - ee), 4 * law.std() / np.sqrt(PATHS))
    shares = law.cdf(profile["pfe"] + owed)
    np.testing.assert_array_less(np.abs(shares - 0.95), 4 * np.sqrt(0.05 * 0.95 / PATHS))


def test_prices_stay_risk_neutral(real_world):
    neutral, moved = BOOK.run(), ["ee", "pfe", "uncollateralised_ee", "uncollateralised_pfe"]
    moved += [f"{name}_se" for name in moved]
    made = ["effective_epe", "effective_epe_se", "peak_pfe", "peak_pfe_se"]
    pd.testing.assert_frame_equal(real_world.xva.drop(columns=made), neutral.xva.drop(columns=made))
    pd.testing.assert_frame_equal(
        real_world.exposure.drop(columns=moved), neutral.exposure.drop(columns=moved)
    )
    assert (real_world.exposure["ee"][1:6] > neutral.exposure["ee"][1:6]).all()


def test_a_real_world_measure_needs_a_drift():
    book = BOOK.but(models=BOOK.models | {"equity.X": {"volatility": 0.25}})
    with pytest.raises(xvacube.InputError, match="real-world drift"):
        book.valuation(exposure_measure="real-world").run()


def test_black_karasinski_keeps_todays_value_and_warns_of_arbitrage():
    exchange = {"model": "black-karasinski", "volatility": 0.1}
    models = {"rates.EUR": STILL, "rates.USD": STILL, "fx.USD": exchange}
    with pytest.warns(UserWarning, match="fx:USD.*not free of arbitrage"):
        results = BOOK.but(trades=[fx_forward("F", "2029-06-29")], models=models).run()
    expected = 0.9e6 * np.exp(-0.04 * 3) - 0.88e6 * np.exp(-RATE * 3)
    assert books.npv(results)["F"] == pytest.approx(expected, rel=1e-10)


def test_cir_rates_warn_that_they_leave_the_markets_curve():
    book = BOOK.but(trades=[bond("B", "2029-06-29")], models={"rates.EUR": cir("cir", 0.05, 0.05)})
    with pytest.warns(UserWarning, match="rates:EUR values trades on its own curve"):
        results = book.run()
    assert results.manifest["checks"]["martingale"]["passed"]
