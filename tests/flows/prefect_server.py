"""A Prefect server on a free loopback port, and what its API says of the runs that it has seen."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import httpx

from xvacube.flows.environment import NO_TELEMETRY

TASKS = ["load", "scenarios", "cashflows", "netting", "margin", "valuation", "publish"]


def eventually(look):
    deadline = time.monotonic() + 240
    while not (found := look()):
        assert time.monotonic() < deadline
        time.sleep(0.2)
    return found


class Server:
    """Task runs and logs reach the server a little after their flow has ended."""

    def __init__(self, url, home):
        self.url, self.home = url, home

    def read(self, kind, **filters):
        def answer():  # 503 while SQLite is busy, which Prefect's own client retries too
            response = httpx.post(
                f"{self.url}/{kind}/filter", json=filters, timeout=60, trust_env=False
            )
            return response.status_code != 503 and response

        return eventually(answer).raise_for_status().json()

    def flow_runs(self, flow, out):
        """The runs of the named flow that write to `out`, in order."""
        runs = self.read("flow_runs", flows={"name": {"any_": [flow]}}, sort="START_TIME_ASC")
        return [run for run in runs if run["parameters"].get("out") == str(out)]

    def tasks(self, run, count):
        """The flow run's tasks in order, once `count` of them have ended."""

        def ended():
            own = {"id": {"any_": [run["id"]]}}
            tasks = self.read("task_runs", flow_runs=own, sort="EXPECTED_START_TIME_ASC")
            return sum(task["end_time"] is not None for task in tasks) >= count and tasks

        return eventually(ended)

    def log(self, run):
        """The level and text of each line, once the flow run's last has come."""

        def whole():
            lines = self.read("logs", logs={"flow_run_id": {"any_": [run["id"]]}})
            last = (e for e in lines if not e["task_run_id"] and "Finished in" in e["message"])
            return any(last) and lines

        return [(line["level"], line["message"]) for line in eventually(whole)]


@contextmanager
def started_server(home):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    url = f"http://127.0.0.1:{port}/api"
    own = {
        "PREFECT_HOME": str(home),
        "PREFECT_SERVER_UI_ENABLED": "false",
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
    }
    command = [sys.executable, "-m", "prefect", "server", "start", "--host", "127.0.0.1"]
    with (
        (home / "server.log").open("wb") as log,
        subprocess.Popen(
            [*command, "--port", str(port)],
            env=os.environ | NO_TELEMETRY | own,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        ) as process,
    ):

        def answers():
            assert process.poll() is None, (home / "server.log").read_text()
            with suppress(httpx.TransportError):
                return httpx.get(f"{url}/health", trust_env=False).is_success

        try:
            eventually(answers)
            yield Server(url, home)
        finally:
            process.terminate()
