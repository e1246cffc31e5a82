"""Progress bars, from Python."""

import io

import pytest

import xvacube
from tests.app.small_book import DATE
from xvacube.api.progress import progress_bars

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
