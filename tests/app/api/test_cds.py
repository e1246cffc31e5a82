"""`xvacube.cds_sweep` and `xvacube.cds_survival`."""

import math
import tomllib

import numpy as np
import pytest

import xvacube
from tests.app.cli.test_cds import DEAL, free_protection
from xvacube.data.example import example_deal


def test_a_sweep_gives_the_closed_form_and_draws_only_if_asked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = xvacube.cds_sweep(tomllib.loads(DEAL), "contract.maturity", np.arange(0, 5, 2))
    assert list(table["contract.maturity"]) == [0, 2, 4]
    assert list(table["infeasible"] != "") == [True, False, False]
    expected = [math.nan, free_protection(2)[1], free_protection(4)[1]]
    assert list(table["cva"]) == pytest.approx(expected, nan_ok=True)
    assert not list(tmp_path.iterdir())
    xvacube.cds_sweep(tomllib.loads(DEAL), "rate", [0.01], chart="rate.html")
    assert "Bilateral CVA" in (tmp_path / "rate.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("values", [[], 3, "0:1:3", [math.nan], [None]])
def test_a_sweep_needs_numbers(values):
    with pytest.raises(xvacube.InputError, match="values: they are not finite numbers"):
        xvacube.cds_sweep(tomllib.loads(DEAL), "rate", values)


def test_survival_starts_from_one_and_falls_on_a_correlated_default():
    curves = xvacube.cds_survival(example_deal("gaussian-copula"), 1.75)
    assert list(curves.iloc[0]) == pytest.approx([1.75, 1, 1, 1])
    assert curves["on_counterparty_default"].iloc[-1] < curves["before_default"].iloc[-1]


@pytest.mark.parametrize(("years", "message"), [("1Y", "not a number"), (99, "outside")])
def test_a_bad_time_is_refused(years, message):
    with pytest.raises(xvacube.InputError, match=message):
        xvacube.cds_survival(example_deal("gaussian-copula"), years)
