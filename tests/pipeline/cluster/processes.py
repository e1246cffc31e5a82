"""Starts schedulers, workers and commands as real processes, and ends those that it started."""

import hashlib
import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from threading import Thread

import pytest
from distributed import Client

GATE_SCRIPT = Path(__file__).with_name("gate.py")
LIMIT_SECONDS = 240


def wait_until(condition):
    """Wait for an event. The limit only turns a hang into a failure."""
    deadline = time.monotonic() + LIMIT_SECONDS
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "the event never came"
        time.sleep(0.02)
    return outcome


def in_background(function, *arguments, **options):
    future = Future()

    def call():
        try:
            future.set_result(function(*arguments, **options))
        except BaseException as error:
            future.set_exception(error)

    Thread(target=call, daemon=True).start()
    return future


def require_namespaces(command):
    """Run a command that makes a namespace. Where it cannot, skip the test, or fail it in CI."""
    try:
        subprocess.run(command, check=True, capture_output=True, text=True)
    except (OSError, subprocess.CalledProcessError) as error:
        reason = f"namespaces cannot be made here: {getattr(error, 'stderr', error)}"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder): hashlib.sha256(path.read_bytes()).digest() for path in files}


class Processes:
    """Each process leads a group of its own, as a command in a terminal does."""

    def __init__(self, folder):
        self.folder, self.gate = folder, folder / "gate"
        self.gate.mkdir()
        self.address = None
        self._started = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._started:
            if process.poll() is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
            process.communicate()

    def python(self, *words, prefix=(), env=None, **options):
        environment = {
            "GATE": str(self.gate),
            "OPENBLAS_NUM_THREADS": "1",
            "DASK_TEMPORARY_DIRECTORY": str(self.folder),
        }
        process = subprocess.Popen(
            [*prefix, sys.executable, *map(str, words)],
            env=os.environ | environment | (env or {}),
            cwd=self.folder,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # noqa: PLW1509
            text=True,
            **options,
        )
        self._started.append(process)
        return process

    def command(self, *words, **options):
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        return self.python("-m", "xvacube", *words, "--direct", **pipes, **options)

    def scheduler(self, host="127.0.0.1", **options):
        file = self.folder / "scheduler.json"
        process = self.python(
            *("-m", "distributed.cli.dask_scheduler", "--host", host, "--port", 0),
            *("--no-dashboard", "--dashboard-address", f"{host}:0", "--scheduler-file", file),
            **options,
        )

        def address():
            assert process.poll() is None
            with suppress(FileNotFoundError, json.JSONDecodeError):
                return json.loads(file.read_text())["address"]

        self.address = wait_until(address)
        return process

    def worker(self, name, host="127.0.0.1", preload=GATE_SCRIPT, **options):
        return self.python(
            *("-m", "distributed.cli.dask_worker", self.address, "--name", name, "--host", host),
            *("--no-nanny", "--nthreads", 1, "--memory-limit", 0, "--preload", preload),
            *("--no-dashboard", "--dashboard-address", f"{host}:0"),
            **options,
        )

    def wait_for_workers(self, *names):
        """Until the cluster has exactly these workers."""
        with Client(self.address, set_as_default=False, timeout=LIMIT_SECONDS) as client:

            def present():
                workers = client.sync(client.scheduler.identity, n_workers=-1)["workers"]
                return {worker["name"] for worker in workers.values()}

            wait_until(lambda: present() == set(names))

    def open_gate(self):
        for flag in self.gate.iterdir():
            flag.unlink()

    def hold(self):
        self.open_gate()
        (self.gate / "hold").touch()

    def held(self):
        """Wait until a margin task is held, and give its worker's process id."""
        return int(wait_until(lambda: list(self.gate.glob("held-*")))[0].name.split("-")[1])

    def wrote(self, stage):
        return (self.gate / f"wrote-{stage}").exists()
