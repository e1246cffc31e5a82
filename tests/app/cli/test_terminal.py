import pandas as pd

from xvacube.cli.terminal import print_totals, print_warnings
from xvacube.data.results.results import Results


def table(tmp_path, capsys, adjustments, error=1.0):
    """The printed table of counterparties that have these bilateral CVAs."""
    rows = [("counterparty", name, value) for name, value in adjustments.items()]
    rows.append(("portfolio", "", sum(adjustments.values())))
    totals = pd.DataFrame(rows, columns=["level", "name", "bilateral_cva"])
    errors = dict.fromkeys(["bilateral_cva_se", "cva_se", "dva_se"], error)
    totals.assign(risk_free_value=0.0, cva=0.0, dva=0.0, colva=0.0, **errors).to_csv(
        tmp_path / "totals.csv"
    )
    print_totals(Results(tmp_path, {"valuation_date": "2026-06-30", "currency": "EUR"}))
    return capsys.readouterr().out


def test_names_stay_text(tmp_path, capsys):
    out = table(tmp_path, capsys, {"[bold]Société[/]": 1.0, "A\x1b[2J\nB": 2.0})
    assert "[bold]Société[/]" in out
    assert r"A\x1b[2J\nB" in out
    print_warnings(["A\x1b[2J"])
    assert capsys.readouterr().err == "warning: A\\x1b[2J\n"


def test_long_table_keeps_the_largest_and_totals_all(tmp_path, capsys):
    out = table(tmp_path, capsys, {f"C{i:02}": 1000.0 * i for i in range(30)} | {"OWED": -1e5})
    names = [line.split()[0] for line in out.splitlines()[4:24]]
    assert names == ["OWED", *(f"C{i}" for i in range(29, 10, -1))]
    assert "11 more" in out
    assert "335,000" in out


def test_small_figures_are_not_shown_as_zero(tmp_path, capsys):
    assert "0.012346" in table(tmp_path, capsys, {"A": 0.0123456})
    assert "<1" in table(tmp_path, capsys, {"A": 5000.0}, error=0.2)
