"""prefect.yaml, on a real Prefect server and a process worker."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import xvacube
from tests.app.small_book import DATE, assert_same_figures, replace_in, write_book
from xvacube.flows.environment import NO_TELEMETRY

pytestmark = pytest.mark.slow

FILE = Path(__file__).parents[2] / "deploy" / "prefect.yaml"
EARLIER = "2026-06-29"


def test_a_worker_runs_both_deployments_on_the_dates_given(prefect_server, tmp_path):
    book = write_book(tmp_path / "book")
    replace_in(book / "run.toml", "2048", "64")
    shutil.copy(book / "market" / f"{DATE}.csv", book / "market" / f"{EARLIER}.csv")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | NO_TELEMETRY | {"PREFECT_API_URL": prefect_server.url, "PATH": path}

    def prefect(*words):
        command = [sys.executable, "-m", "prefect", "--no-prompt", *words]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False
        )
        assert done.returncode == 0, done.stdout + done.stderr

    prefect("work-pool", "create", "xvacube", "--type", "process")
    prefect("deploy", "--all", "--prefect-file", str(FILE))
    prefect("deployment", "run", "xvacube-risk-run/book", "--param", f"date={EARLIER}")
    dates = "--param", f"start={DATE}", "--param", f"end={DATE}"
    prefect("deployment", "run", "xvacube-backfill/book", *dates, "--param", "out=history")
    prefect("worker", "start", "--pool", "xvacube", "--run-once")

    for flow, out, day in (("risk-run", "results", EARLIER), ("backfill", "history", DATE)):
        (run,) = prefect_server.flow_runs(f"xvacube-{flow}", out)
        assert run["state_type"] == "COMPLETED", run["state"]["message"]
        assert [folder.name for folder in (tmp_path / out).glob("2*")] == [day]
        assert_same_figures(xvacube.open_results(tmp_path / out), xvacube.run(book, date=day))
