import json

from xvacube.cli import main


def test_contagion_lowers_the_survival_curve_on_a_default(capsys):
    assert main(["cds", "--example", "gaussian-copula", "--survival-at", "1.75", "--json"]) == 0
    curves = json.loads(capsys.readouterr().out)
    assert curves["on_counterparty_default"][-1] < curves["before_default"][-1] < 1


def test_other_models_have_no_such_curves(capsys):
    assert main(["cds", "--example", "contagion", "--survival-at", "1"]) == 2
    assert "gaussian-copula" in capsys.readouterr().err
