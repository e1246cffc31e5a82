import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

import xvacube
from tests.app.small_book import DATE, assert_same_figures, replace_in, run_process, write_book
from tests.flows.prefect_server import TASKS

pytestmark = pytest.mark.slow


def test_flow_equals_the_direct_run_and_has_a_task_a_stage(tmp_path):
    book, home = write_book(tmp_path / "book"), tmp_path / "prefect"
    done = run_process("run", book, "--out", tmp_path, env=os.environ | {"PREFECT_HOME": str(home)})
    assert (done.returncode, done.stderr) == (0, "")
    assert_same_figures(xvacube.open_results(tmp_path / DATE), xvacube.run(book))
    with closing(sqlite3.connect(home / "prefect.db")) as database:
        flows = database.execute("select name, state_type from flow_run").fetchall()
        tasks = database.execute("select name, state_type from task_run").fetchall()
    assert flows == [(DATE, "COMPLETED")]
    assert sorted((name.partition("-")[0], state) for name, state in tasks) == sorted(
        (name, "COMPLETED") for name in TASKS
    )


def test_bad_input_stops_before_prefect_starts(tmp_path):
    book, home = write_book(tmp_path / "book"), tmp_path / "prefect"
    replace_in(book / "trades.csv", "payer", "sideways")
    done = run_process("run", book, "--out", tmp_path, env=os.environ | {"PREFECT_HOME": str(home)})
    assert done.returncode == 2
    assert "Traceback" not in done.stderr
    assert not home.exists()


def test_direct_runs_never_import_prefect(tmp_path):
    write_book(tmp_path / "book")
    code = (
        "import sys, xvacube\n"
        f"xvacube.backfill('book', start='{DATE}', end='{DATE}', out='out')\n"
        "xvacube.run('book', out='out')\n"
        "assert 'prefect' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
