import pytest

import xvacube
from tests.app.small_book import BOND_CVA, DATE, replace_in

RULES = ["risky", "risk-free", "a'", "b", "c", "c'"]


def printed(output, name):
    (line,) = (line for line in output.splitlines() if line.startswith(f"{name} "))
    return line.replace(",", "").split()[1:]


def test_each_rule_is_printed_as_a_run_under_it_gives(command, book, tmp_path):
    contagion = "valuation.contagion_factor=10"
    status, output, errors = command(
        "close-outs", book, "--out", tmp_path, "--direct", "--set", contagion
    )
    assert (status, errors) == (0, "")
    assert printed(output, "Counterparty") == [word for rule in RULES for word in (rule, "s.e.")]
    alone = xvacube.run(book, settings={"valuation": {"close_out": "c", "contagion_factor": 10}})
    column = 2 * RULES.index("c")
    for row in alone.totals.itertuples():
        shown = [float(cell.lstrip("<")) for cell in printed(output, row.name)[column:][:2]]
        assert shown == pytest.approx([row.bilateral_cva, row.bilateral_cva_se], abs=1)
    stored = xvacube.open_results(tmp_path / DATE).close_outs
    bond = stored[stored["name"] == "007"].set_index("close_out")["bilateral_cva"]
    assert list(bond.index) == RULES
    assert bond["risky"] == pytest.approx(BOND_CVA, rel=0.02)


def test_a_plain_run_has_no_comparison(results):
    assert results.close_outs is None


def test_the_comparison_cannot_be_turned_off(command, book, tmp_path):
    setting = "valuation.compare_close_outs"
    status, _, errors = command("close-outs", book, "--out", tmp_path, "--set", f"{setting}=false")
    assert status == 2
    assert setting in errors


def test_colva_is_shown_only_where_there_is_one(command, book, tmp_path):
    words = "run", book, "--out", tmp_path, "--direct"
    assert "COLVA" not in command(*words)[1]
    replace_in(book / "netting_sets.csv", "mpor_days", "mpor_days,collateral_spread_counterparty")
    replace_in(book / "netting_sets.csv", ",92", ",92,0.01")
    output = command(*words)[1]
    colva = xvacube.open_results(tmp_path / DATE).totals["colva"].iloc[-1]
    assert colva > 1
    assert printed(output, "Counterparty")[-2] == "COLVA"
    assert float(printed(output, "Portfolio")[-2]) == pytest.approx(colva, abs=0.5)
