"""`xvacube runs`."""

import pytest

import xvacube
from tests.app.dated_book import DATES, FIRST, SECOND, THIRD, files, history
from xvacube.data.results.result_store import ResultStore

pytestmark = pytest.mark.slow


def test_runs_lists_each_date(command, filled):
    status, printed, _ = command("runs", filled / "out")
    assert status == 0
    for day, line in zip(DATES, printed.splitlines()[2:], strict=True):
        results = xvacube.open_results(filled / "out" / day)
        total = results.totals.set_index("level").loc["portfolio", "cva"]
        cells = line.split()
        assert [*cells[:2], cells[4], cells[8]] == [
            day,
            str(len(results.xva)),
            f"{total:,.0f}",
            "kept",
        ]


def test_pruning_takes_only_what_is_asked_and_ours(command, stored):
    _, out = stored
    foreign = [out / "notes.txt", out / "2020-01-02" / "notes.txt", out / ".git" / "config"]
    for path in foreign:
        path.parent.mkdir(exist_ok=True)
        path.write_text("mine")
    before = files(out)
    assert SECOND in command("runs", out, "--keep", 1, "--unfinished", "--dry-run")[1]
    assert command("runs", out, "--keep", 4)[0] == 0
    assert command("runs", out, "--cubes-only")[0] == 2
    assert command("runs", out, "--keep", 0)[0] == 2
    assert command("runs", out / THIRD, "--keep", 1)[0] == 2
    assert files(out) == before

    assert command("runs", out, "--keep", 1, "--cubes-only")[0] == 0
    cubes = [line.split()[-1] for line in command("runs", out)[1].splitlines()[2:]]
    assert cubes == ["dropped", "dropped", "kept"]
    assert set(history(out)["date"]) == set(DATES)

    assert command("runs", out, "--prune-before", SECOND, "--unfinished")[0] == 0
    assert not (out / FIRST).exists()
    assert set(history(out)["date"]) == {SECOND, THIRD}
    assert all(path.read_text() == "mine" for path in foreign)


def test_a_removal_is_printed_though_the_next_one_fails(command, stored, monkeypatch):
    remove = ResultStore.remove

    def fail_on_second(store, day):
        if str(day) == SECOND:
            raise OSError("Read-only file system")
        remove(store, day)

    monkeypatch.setattr(ResultStore, "remove", fail_on_second)
    assert command("runs", stored[1], "--keep", 1)[:2] == (1, f"Removed the run of {FIRST}\n")
