"""`xvacube.check`."""

import tomllib

import pytest

import xvacube
from tests.app.small_book import DATE, SETTINGS, replace_in

FEW_PATHS = {"simulation.paths": 64}


def test_nested_setting_leaves_its_neighbours(book):
    nested = xvacube.check(book, settings={"simulation": {"paths": 64}})
    assert nested == xvacube.check(book, settings=FEW_PATHS, date=DATE)
    assert (nested.paths, nested.trades, nested.netting_sets) == (64, 3, 3)
    assert nested.grid_dates == xvacube.check(book).grid_dates


def test_config_stands_in_for_run_toml_as_a_path_or_a_mapping(book, tmp_path):
    moved = (book / "run.toml").rename(tmp_path / "mine.toml")
    for config in (moved, tomllib.loads(SETTINGS)):
        assert xvacube.check(book, config=config).paths == 2048


@pytest.mark.parametrize("given", [{"trades": []}, {"settings": "simulation.paths=64"}])
def test_an_argument_of_the_wrong_type_is_named(book, given):
    with pytest.raises(TypeError, match=f"{next(iter(given))} must be a"):
        xvacube.check(book, **given)


def test_a_bad_setting_is_blamed_on_the_argument(book):
    with pytest.raises(xvacube.InputError) as raised:
        xvacube.check(book, settings={"simulation.paths": -1})
    assert [(p.file, p.column) for p in raised.value.problems] == [("settings", "simulation.paths")]


def test_the_summary_has_the_skipped_trades_and_the_swaption_fit(book):
    plain = xvacube.check(book)
    assert (plain.skipped_trades, plain.calibration) == (0, None)
    replace_in(book / "trades.csv", "5000000", "lots")
    with (book / "market" / f"{DATE}.csv").open("a") as market:
        market.write("swaption_vol,EUR,1Yx2Y,0.008\n")
    settings = {"models.rates.EUR.volatility": "calibrate", "inputs.skip_invalid": True}
    summary = xvacube.check(book, settings=settings)
    assert (summary.trades, summary.skipped_trades) == (2, 1)
    assert summary.calibration["model_volatility"].item() == pytest.approx(0.008)
    assert summary.calibration["model"].item() == "hull-white"
