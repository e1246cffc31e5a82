"""`xvacube.close_outs`."""

import pytest

import xvacube


def test_a_rule_has_the_figure_of_a_run_under_it(book):
    settings = {"simulation.paths": 64}
    compared = xvacube.close_outs(book, settings=settings).close_outs
    alone = xvacube.run(book, settings=settings | {"valuation.close_out": "risk-free"})
    found = compared.query("close_out == 'risk-free' and level == 'portfolio'")["bilateral_cva"]
    assert found.item() == pytest.approx(alone.xva["bilateral_cva"].sum())


def test_the_comparison_cannot_be_turned_off(book):
    with pytest.raises(xvacube.InputError, match=r"settings, valuation\.compare_close_outs"):
        xvacube.close_outs(book, settings={"valuation": {"compare_close_outs": False}})
