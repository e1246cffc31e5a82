"""`xvacube cds`, and the same from Python."""

import json
import math
import re

import pytest

import xvacube
from xvacube.cli import main
from xvacube.pricing.cds.models import CDS_MODELS

DEAL = """\
rate = 0.0
contract = { maturity = 5, spread = 0.0 }
counterparty = { recovery = 0.25, hazard = 0.01 }
reference = { recovery = 0.4, hazard = 0.03 }

[model]
name = "common-shock"
"""


@pytest.fixture
def deal(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (file := tmp_path / "<b>deal.toml").write_text(DEAL)
    return file


def free_protection(maturity):
    """Its value, and what is lost of it when the seller defaults first, in closed form."""
    value = 0.6 * -math.expm1(-0.03 * maturity)
    paid = 0.6 * 0.03 / 0.04 * -math.expm1(-0.04 * maturity)
    return value, 0.75 * (value - paid)


def test_command_and_api_give_the_closed_form(command, deal):
    value, cva = free_protection(3)
    figures = json.loads(command("cds", deal, "--json", "--set", "contract.maturity=3")[1])
    assert figures["risk_free_value"] == pytest.approx(value)
    assert figures["bilateral_cva"] == figures["risk_free_value"] - figures["risky_value"]
    assert figures["cva"] == pytest.approx(cva)
    assert xvacube.cds(deal, settings={"contract": {"maturity": 3}}).cva == figures["cva"]
    assert re.search(rf"\nCVA +{1e4 * free_protection(5)[1]:.3f}\n", command("cds", deal)[1])


def test_a_sweep_gives_each_point_and_an_offline_chart(command, deal):
    points = json.loads(command("cds", deal, "--json", "--sweep", "contract.maturity=0:4:3")[1])
    refused, *valued = points["points"]
    assert "contract.maturity" in refused["infeasible"]
    assert [p["cva"] for p in valued] == pytest.approx([free_protection(t)[1] for t in (2, 4)])
    page = deal.with_name("<b>deal-sweep.html").read_text(encoding="utf-8")
    assert "Infeasible" in page
    assert "<b>deal" not in page
    assert not re.search(r"<script[^>]*\ssrc=", page)


def test_sweeping_a_table_moves_all_its_entries(command, tmp_path):
    example, keys = ("cds", "--example", "common-shock"), ("counterparty_reference", "all")
    options = "--sweep", "model.shocks=-0.001:0.001:3", "--chart", tmp_path / "chart.html"
    alone = [word for key in keys for word in ("--set", f"model.shocks.{key}=0.001")]
    last = json.loads(command(*example, *options, "--json")[1])["points"][-1]
    assert last == {"value": 0.001, **json.loads(command(*example, *alone, "--json")[1])}
    assert re.search(r"-0.001 +infeasible", command(*example, *options)[1])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--sweep", "contract.maturity=1:2"], "is not like"),
        (["--sweep", "contract.maturity=1:2:2.5"], "is not like"),
        (["--sweep", "contract.maturty=1:2:3"], "--sweep, contract.maturty: the setting is unk"),
        (["--sweep", "rate=0:0.1:2", "--chart", "deal.toml"], "--chart: the chart cannot"),
        (["--chart", "chart.html"], "no sweep"),
        (["--set", "model.shocks.bank_reference=0.01"], "[bank]"),
    ],
)
def test_bad_options_are_refused(command, deal, options, words):
    status, out, err = command("cds", deal, *options)
    assert (status, out) == (2, "")
    assert words in err
    assert list(deal.parent.iterdir()) == [deal]


@pytest.mark.parametrize(
    "model",
    [pytest.param(m, marks=pytest.mark.slow) if m == "gaussian-copula" else m for m in CDS_MODELS],
)
def test_each_model_has_an_example(command, tmp_path, model):
    command("example", tmp_path / "book")
    status, out, _ = command("cds", tmp_path / "book" / "deals" / f"{model}.toml", "--json")
    assert status == 0
    assert json.loads(out)["fair_spread"] < json.loads(out)["risk_free_spread"]


def test_contagion_lowers_the_survival_curve_on_a_default(capsys):
    assert main(["cds", "--example", "gaussian-copula", "--survival-at", "1.75", "--json"]) == 0
    curves = json.loads(capsys.readouterr().out)
    assert curves["on_counterparty_default"][-1] < curves["before_default"][-1] < 1


def test_other_models_have_no_such_curves(capsys):
    assert main(["cds", "--example", "contagion", "--survival-at", "1"]) == 2
    assert "--survival-at: only the gaussian-copula" in capsys.readouterr().err
