"""Progress bars, from Python."""

import io

import pandas as pd
import pytest

import xvacube
from tests.app.small_book import DATE
from xvacube.api.progress import progress_bars
from xvacube.cli import main

FEW_PATHS = {"simulation.paths": 64}


def terminal(monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: True
    monkeypatch.setattr("sys.stderr", screen)
    monkeypatch.setenv("TERM", "xterm")
    return screen


def test_a_bar_shows_its_share_and_leaves_redirected_output_alone(monkeypatch, capsys):
    screen = terminal(monkeypatch)
    with progress_bars(True) as progress:
        progress("netting", 1, 4)
        print("a result")
    assert "netting" in screen.getvalue()
    assert "25%" in screen.getvalue()
    assert capsys.readouterr().out == "a result\n"


@pytest.mark.parametrize("wanted", [False, True])
def test_a_run_draws_bars_if_asked(book, monkeypatch, wanted):
    screen = terminal(monkeypatch)
    xvacube.run(book, settings=FEW_PATHS, progress=wanted)
    assert ("valuation" in screen.getvalue()) == wanted


def test_a_backfill_counts_its_dates(book, tmp_path, monkeypatch):
    screen = terminal(monkeypatch)
    xvacube.backfill(book, start=DATE, end=DATE, out=tmp_path, settings=FEW_PATHS, progress=True)
    assert "dates" in screen.getvalue()
    assert "100%" in screen.getvalue()


@pytest.mark.parametrize("wanted", [False, True])
def test_a_stress_names_each_scenario_as_it_is_written(filled, monkeypatch, wanted):
    screen = terminal(monkeypatch)
    names = ["[/wide]", "wider\x1b[2J"]
    shocks = pd.DataFrame({"scenario": names, "kind": "hazard", "factor": [2, 3]})
    xvacube.stress(filled / "out", shocks, progress=wanted)
    for text in ("[/wide] (1 of 2)", "wider?[2J (2 of 2)", "valuation"):
        assert (text in screen.getvalue()) == wanted


@pytest.mark.slow
def test_the_commands_of_the_questions_draw_bars_on_a_terminal(filled, monkeypatch):
    screen = terminal(monkeypatch)
    assert main(["sensitivities", str(filled / "out"), "--only", "credit"]) == 0
    assert "slopes" in screen.getvalue()
    assert main(["explain", str(filled / "out")]) == 0
    assert "market (3 of 6)" in screen.getvalue()
