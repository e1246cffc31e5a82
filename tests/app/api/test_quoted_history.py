"""A history of markets as they are quoted serves `calibrate` and `backfill`."""

import numpy as np
import pandas as pd
import pytest

import xvacube
from tests.books import PARTIES, quotes, swap, trade
from tests.data.market.quoted import DOLLAR, EURO, LINK, SOFR_FIXINGS, STRIP

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

DAYS = pd.bdate_range("2026-05-26", "2026-06-30")
SPOTS = 1.15 * np.exp(0.005 * np.cumsum(np.random.default_rng(1).normal(size=len(DAYS))))
CONFIG = """\
bank = "BANK"
currency = "EUR"
simulation = { paths = 32, grid = "6M:3Y" }
[models.rates.EUR]
volatility = 0.008
[models.rates.USD]
volatility = 0.008
[models.fx.USD]
volatility = 0.1
"""


@pytest.fixture
def book(tmp_path):
    """Its first future begins on 17 June."""
    (folder := tmp_path / "book" / "market").mkdir(parents=True)
    for day, spot in zip(DAYS, SPOTS, strict=True):
        rows = [*EURO, *STRIP, *DOLLAR, *LINK, *quotes("fx_spot", "EURUSD", spot), *PARTIES[1:]]
        rows += quotes("cds_par", "ACME", {"5Y": spot / 100})
        rows += quotes("commodity", "CRUDE", {"2026-06-19": 74, "2026-07-20": 73})
        rows += quotes("seasonality", "EUR-HICPXT", {"Jan": 0.99})
        pd.DataFrame(rows).to_csv(folder / f"{day.date()}.csv", index=False)
    forward = {"notional": 1e7, "direction": "buy", "other_currency": "USD", "strike": 1.17}
    trades = [
        swap("A", "2028-09-29", start="2026-09-30"),
        trade("fx_forward", "B", "2028-01-14", **forward),
    ]
    pd.DataFrame(trades).to_csv(folder.parent / "trades.csv", index=False)
    pd.DataFrame(SOFR_FIXINGS).to_csv(folder.parent / "fixings.csv", index=False)
    (folder.parent / "run.toml").write_text(CONFIG, encoding="utf-8")
    return folder.parent


def test_volatilities_are_estimated_from_spot_rates_and_standard_spreads(book, tmp_path):
    estimates = xvacube.calibrate(book, out=tmp_path / "fit").estimates
    found = estimates.query("parameter == 'volatility'").set_index("factor")
    assert "credit:ACME" in found.index
    years = np.diff(DAYS).astype("timedelta64[D]").astype(float) / 365
    realised = np.sqrt(np.mean(np.diff(np.log(SPOTS)) ** 2 / years))
    dollar = found.loc["fx:USD"]
    assert dollar["estimate"] == pytest.approx(realised, abs=dollar["standard_error"])


def test_a_backfill_crosses_the_first_day_of_a_future(book, tmp_path):
    xvacube.backfill(book, out=tmp_path / "out", start="2026-06-16", end="2026-06-17")
    parts = xvacube.explain(tmp_path / "out").query("level == 'portfolio'")
    assert parts.set_index("part")["cva"][["time", "market", "credit"]].all()
