import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

import xvacube
from tests.app.small_book import DATE, assert_same_figures, replace_in, run_process, write_book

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
    stages = "scenarios", "cashflows", "netting", "margin", "valuation"
    assert sorted(tasks) == sorted((stage, "COMPLETED") for stage in stages)


def test_bad_input_stops_before_prefect_starts(tmp_path):
    book, home = write_book(tmp_path / "book"), tmp_path / "prefect"
    replace_in(book / "trades.csv", "payer", "sideways")
    done = run_process("run", book, "--out", tmp_path, env=os.environ | {"PREFECT_HOME": str(home)})
    assert done.returncode == 2
    assert "Traceback" not in done.stderr
    assert not home.exists()


def test_telemetry_is_off_and_the_users_server_stays():
    code = (
        "import os, xvacube.flows.risk_run\n"
        "from prefect.settings import get_current_settings\n"
        "s = get_current_settings()\n"
        "print(s.api.url, os.environ['DO_NOT_TRACK'], s.server.analytics_enabled,"
        " s.cloud.enable_orchestration_telemetry, s.telemetry.enable_resource_metrics)"
    )
    url = "http://127.0.0.1:0/api"
    environment = os.environ | {"PREFECT_API_URL": url}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert printed.split() == [url, "1", "False", "False", "False"]
