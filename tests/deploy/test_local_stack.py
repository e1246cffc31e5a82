"""The schedule, on a real Prefect server and Dask cluster."""

import json
import runpy
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import httpx
import psutil
import pytest

import xvacube
from tests.app.small_book import BOND_VALUE, DATE, assert_same_figures, replace_in, write_book
from tests.flows.prefect_server import eventually

pytestmark = pytest.mark.slow

SCRIPT = Path(__file__).parents[2] / "deploy" / "local_stack.py"
PASSWORD = ".stack/password"


@contextmanager
def local_stack(folder, *words):
    """Give a client of the stack's API, and check that it stays on loopback and leaves nothing."""
    command = [sys.executable, SCRIPT, *words]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as stack:
        try:
            url = stack.stdout.readline().strip().removeprefix("PREFECT_API_URL=")
            assert url.startswith("http://127.0.0.1:")
            user = tuple((folder / PASSWORD).read_text().split(":"))
            with httpx.Client(base_url=url, auth=user, timeout=60, trust_env=False) as api:
                yield api
            children = psutil.Process(stack.pid).children(recursive=True)
            listening = {
                c.laddr.ip
                for c in psutil.net_connections()
                if c.status == "LISTEN" and c.pid in {child.pid for child in children}
            }
            assert listening == {"127.0.0.1"}
        finally:
            stack.terminate()
    assert stack.returncode == 0
    _, left = psutil.wait_procs(children, timeout=5)
    assert not [child for child in left if child.status() != psutil.STATUS_ZOMBIE]


def test_the_stack_makes_a_private_password_unless_the_user_has_one(tmp_path, monkeypatch):
    choose, file = runpy.run_path(str(SCRIPT))["choose_password"], tmp_path / "password"
    assert choose(tmp_path) != choose(tmp_path) == file.read_text()
    assert file.stat().st_mode & 0o777 == 0o600
    monkeypatch.setenv("PREFECT_API_AUTH_STRING", "tester:not-a-secret")
    assert choose(tmp_path) == "tester:not-a-secret"
    assert not file.exists()


def test_the_stack_values_the_zones_date_and_names_a_missing_snapshot(tmp_path):
    book = write_book(tmp_path / "book")
    replace_in(book / "run.toml", "2048", "64")
    when = "--cron", "0 21 29 2 *", "--timezone", "America/New_York", "--wait-minutes", "0"
    with local_stack(tmp_path, "book", *when, "--out", "out", "--workers", "1") as api:

        def post(path, **body):
            def answer():  # 503 while SQLite is busy, which Prefect's own client retries too
                response = api.post(path, json=body)
                return response.status_code != 503 and response

            return eventually(answer).raise_for_status().json()

        def outcome(run):
            state = api.get(f"flow_runs/{run['id']}").json().get("state", {})
            return state.get("type") in ("COMPLETED", "FAILED", "CRASHED") and state

        assert api.post("deployments/filter", auth=None).status_code == 401
        (deployment,) = eventually(lambda: post("deployments/filter"))
        assert deployment["schedules"][0]["schedule"]["timezone"] == "America/New_York"
        assert deployment["entrypoint"] == "xvacube.flows.schedule.scheduled_run"
        runs = [
            post(
                f"deployments/{deployment['id']}/create_flow_run",
                state={"type": "SCHEDULED", "state_details": {"scheduled_time": instant}},
            )
            for instant in ("2026-07-01T01:00:00Z", "2026-07-02T01:00:00Z")
        ]
        found, missing = (eventually(lambda run=run: outcome(run)) for run in runs)
        assert found["type"] == "COMPLETED", found["message"]
        assert missing["type"] == "FAILED"
        assert "2026-07-01.csv" in missing["message"]
        (artifact,) = post("artifacts/filter", artifacts={"key": {"any_": ["xvacube-summary"]}})

    assert [folder.name for folder in (tmp_path / "out").glob("2*")] == [DATE]
    results = xvacube.open_results(tmp_path / "out" / DATE)
    assert_same_figures(results, xvacube.run(book))
    rows = json.loads(artifact["data"])
    assert [row["name"] for row in rows] == results.totals["name"].tolist()
    assert [row["cva"] for row in rows] == pytest.approx(results.totals["cva"].tolist(), abs=1e-9)
    (bond,) = (row for row in rows if row["name"] == "NA")
    assert bond["risk_free_value"] == pytest.approx(BOND_VALUE)
    assert DATE in artifact["description"]
