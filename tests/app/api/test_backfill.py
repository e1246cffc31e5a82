"""Backfills of the small book with three snapshots."""

import os
import shutil
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

import xvacube
from tests.app.dated_book import DATES, FIRST, SECOND, THIRD, history, write_dated_book
from tests.app.small_book import assert_same_figures, replace_in, run_process
from xvacube.api import execution
from xvacube.data.results.history import update_history
from xvacube.pipeline.cluster import connection

pytestmark = pytest.mark.slow

RANGE = "--from", FIRST, "--to", THIRD


@pytest.mark.parametrize(
    ("day", "trades"),
    [(FIRST, ["001", "002", "003"]), (SECOND, ["001", "002"]), (THIRD, ["001", "002", "004"])],
)
def test_a_date_has_the_trades_known_on_it_and_equals_a_single_run(filled, day, trades):
    results = xvacube.open_results(filled / "out" / day)
    assert sorted(results.npv["trade_id"]) == trades
    assert_same_figures(results, xvacube.run(filled / "book", date=day))


def test_history_has_each_dates_rows_as_they_are_written(filled):
    expected = []
    for day in DATES:
        header, *rows = (filled / "out" / day / "xva.csv").read_text().splitlines()
        expected += [f"{day},{row}" for row in rows]
    assert (filled / "out" / "history.csv").read_text().splitlines() == [
        f"date,{header}",
        *expected,
    ]
    assert f"{FIRST},007,NA," in "".join(expected)


def test_a_repeat_computes_what_is_missing_or_changed_on_one_cluster(command, stored, monkeypatch):
    book, out = stored
    opened, open_cluster = [], connection.open_cluster
    monkeypatch.setattr(connection, "open_cluster", lambda *a: opened.append(a) or open_cluster(*a))
    shutil.rmtree(out / FIRST)
    replace_in(book / "market" / f"{THIRD}.csv", "ACME,,0.02", "ACME,,0.05")
    status, printed, _ = command("backfill", book, *RANGE, "--out", out, "--direct", "--drop-cubes")
    assert (status, len(opened)) == (0, 1)
    assert printed.splitlines()[:3] == [
        f"{FIRST}  computed",
        f"{SECOND}  unchanged",
        f"{THIRD}  computed, and replaced the earlier run",
    ]
    assert f"Report: {out / THIRD / 'report.html'}" in printed
    assert not list(out.rglob("*.zarr"))
    assert (
        "0 computed, 3 unchanged" in command("backfill", book, *RANGE, "--out", out, "--direct")[1]
    )
    assert len(opened) == 1
    assert_same_figures(xvacube.open_results(out / THIRD), xvacube.run(book))


def test_a_damaged_date_is_named_and_computed_again(command, stored, caplog):
    book, out = stored
    whole = history(out)
    replace_in(out / FIRST / "xva.csv", "007", "7")
    assert f"{FIRST} damaged" in " ".join(command("runs", out)[1].split())
    update_history(str(out))
    assert set(history(out)["date"]) == {SECOND, THIRD}
    assert f"{FIRST}/xva.csv" in caplog.text
    xvacube.backfill(book, start=FIRST, end=THIRD, out=out)
    pd.testing.assert_frame_equal(history(out), whole)


def test_a_fault_that_is_not_bad_input_gives_status_1(command, stored, monkeypatch):
    book, out = stored
    shutil.rmtree(out / FIRST)
    replace_in(book / "market" / f"{SECOND}.csv", "zero", "nought")

    def full_disk(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(execution, "run_directly", full_disk)
    status, printed, errors = command("backfill", book, *RANGE, "--out", out, "--direct")
    assert status == 1
    assert "0 computed, 1 unchanged, 2 failed" in printed
    assert f"{FIRST}: No space left on device" in errors
    with pytest.raises(xvacube.BackfillError) as raised:
        xvacube.backfill(book, start=FIRST, end=THIRD, out=out)
    assert [type(e) for e in raised.value.failures.values()] == [OSError, xvacube.InputError]


def test_under_prefect_a_bad_date_is_named_and_the_next_finishes(filled, tmp_path):
    book, out, home = write_dated_book(tmp_path / "book"), tmp_path / "out", tmp_path / "prefect"
    replace_in(book / "market" / f"{SECOND}.csv", "zero", "nought")
    words = "backfill", book, "--from", SECOND, "--to", THIRD, "--out", out
    done = run_process(*words, env=os.environ | {"PREFECT_HOME": str(home)})
    assert done.returncode == 2
    assert f"{SECOND}: The input has" in done.stderr
    assert "nought" in done.stderr
    assert "Traceback" not in done.stderr
    assert set(history(out)["date"]) == {THIRD}
    assert_same_figures(*(xvacube.open_results(root / THIRD) for root in (out, filled / "out")))
    with closing(sqlite3.connect(home / "prefect.db")) as database:
        flows = database.execute("select name, state_type from flow_run").fetchall()
    assert sorted(flows) == [(f"{SECOND} to {THIRD}", "FAILED"), (THIRD, "COMPLETED")]


@pytest.mark.parametrize("ends", [("2026-06-27", "2026-06-28"), (THIRD, FIRST)])
def test_an_empty_range_is_refused(command, filled, tmp_path, ends):
    words = "--from", ends[0], "--to", ends[1], "--out", tmp_path / "out"
    status, _, errors = command("backfill", filled / "book", *words)
    assert status == 2
    assert f"there is no snapshot from {ends[0]} to {ends[1]}" in errors
    assert not (tmp_path / "out").exists()


def test_a_bad_setting_is_named_as_its_caller_gave_it(command, filled, tmp_path):
    words = "backfill", filled / "book", *RANGE, "--out", tmp_path, "--direct"
    assert "--set, simulation.pathz" in command(*words, "--set", "simulation.pathz=1")[2]
    with pytest.raises(xvacube.BackfillError, match=r"settings, simulation\.pathz"):
        xvacube.backfill(
            filled / "book", start=FIRST, end=FIRST, out=tmp_path, settings={"simulation.pathz": 1}
        )
