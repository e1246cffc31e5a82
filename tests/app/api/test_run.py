"""`xvacube.run`."""

import gc
import tomllib

import numpy as np
import pandas as pd
import pytest

import xvacube
from tests.app.small_book import (
    BOND_CVA,
    BOND_VALUE,
    DATE,
    SETTINGS,
    assert_same_figures,
    replace_in,
)

FEW_PATHS = {"simulation.paths": 64}


def test_every_public_name_resolves():
    assert all(getattr(xvacube, name).__name__ == name for name in xvacube.__all__)


def test_folder_gives_the_bonds_closed_forms_under_names_kept_as_text(results):
    assert results.npv.set_index("trade_id").loc["001", "npv"] == pytest.approx(BOND_VALUE)
    bond = results.xva.set_index("netting_set").loc["007"]
    assert bond["counterparty"] == "NA"
    assert bond["cva"] == pytest.approx(BOND_CVA, abs=5 * bond["cva_se"] + 1e-6 * BOND_CVA)


def test_cubes_give_the_reported_exposure(results):
    value = results.cubes("netting")["value"].sel(netting_set="ACME-1")
    assert value.dims == ("date", "path")
    reported = results.exposure.query("netting_set == 'ACME-1'")["ee"]
    expected = value.clip(min=0).mean("path", skipna=False).to_numpy()
    np.testing.assert_allclose(reported, expected[: len(reported)], rtol=1e-4, atol=1e-3)
    with pytest.raises(KeyError, match="scenarios"):
        results.cubes("scenario")


def test_data_frames_equal_the_folder(book, results):
    def read(name, **options):
        return pd.read_csv(book / name, keep_default_na=False, **options)

    from_frames = xvacube.run(
        trades=read("trades.csv", dtype={"trade_id": str}, parse_dates=["start", "maturity"]),
        netting_sets=read("netting_sets.csv"),
        market=read(f"market/{DATE}.csv"),
        date=pd.Timestamp(DATE),
        settings=tomllib.loads(SETTINGS),
    )
    assert_same_figures(from_frames, results)


def test_two_threads_equal_one(book, results):
    assert_same_figures(xvacube.run(book, workers=2), results)


def test_temporary_folder_lives_as_long_as_its_cubes(book):
    results = xvacube.run(book, settings=FEW_PATHS)
    path, value = results.path, results.cubes("netting")["value"]
    del results
    gc.collect()
    assert np.isfinite(value.to_numpy()).all()
    del value
    gc.collect()
    assert not path.parent.exists()


def test_warnings_reach_python(book):
    (book / "netting_sets.csv").rename(book / "csa.csv")
    with pytest.warns(UserWarning, match=r"csa\.csv") as issued:
        xvacube.run(book, settings=FEW_PATHS)
    assert {each.filename for each in issued if "csa" in str(each.message)} == {__file__}


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"date": "June"}, "June"),
        ({"workers": -1}, "workers"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:0"}, "scheduler"),
        ({"settings": {"valuation": {"close_out": "generous"}}}, "close_out"),
    ],
)
def test_bad_argument_is_named(book, arguments, named):
    with pytest.raises(xvacube.InputError, match=named):
        xvacube.run(book, **arguments)


def test_unknown_argument_is_refused(book):
    with pytest.raises(TypeError, match="paths"):
        xvacube.run(book, paths=64)


def test_replacing_a_run_of_other_trades_is_warned_of(book, tmp_path, recwarn):
    for _ in range(2):
        xvacube.run(book, out=tmp_path / "out", settings=FEW_PATHS)
    assert not [each for each in recwarn if "Replaced" in str(each.message)]
    replace_in(book / "trades.csv", "5000000", "6000000")
    with pytest.warns(UserWarning, match=f"Replaced the run at .*{DATE}"):
        xvacube.run(book, out=tmp_path / "out", settings=FEW_PATHS)


def test_every_stored_table_is_a_member(book):
    with (book / "market" / f"{DATE}.csv").open("a") as market:
        market.write("swaption_vol,EUR,1Yx2Y,0.008\n")
    settings = {"models.rates.EUR.volatility": "calibrate", "inputs.skip_invalid": True}
    results = xvacube.run(
        book, settings=FEW_PATHS | settings | {"valuation.compare_close_outs": True}
    )
    for file in results.path.glob("*.csv"):
        assert list(getattr(results, file.stem)) == list(pd.read_csv(file))
    assert results.calibration["model_volatility"].item() == pytest.approx(0.008)
