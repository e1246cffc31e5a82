"""Start the stack of compose.yaml without Docker, on free loopback ports, until Ctrl-C.

A Prefect server, a Dask scheduler, its workers and `xvacube schedule` run as child processes.
The Prefect server keeps its records in SQLite, where the Compose stack has PostgreSQL.
"""

import argparse
import os
import secrets
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from xvacube.cli import command_parser
from xvacube.flows.environment import NO_TELEMETRY, quiet_levels

HOST = "127.0.0.1"
PASSWORD_FILE = "password"
START_SECONDS, STOP_SECONDS = 180, 10
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class Stack(ExitStack):
    """Child processes, each with a log and a process group. They stop in reverse order."""

    def __init__(self, state: Path) -> None:
        super().__init__()
        self.state = state
        self.children: dict[str, subprocess.Popen[bytes]] = {}

    def start(self, name: str, *words: str, shown: bool = False) -> None:
        """Run `python -m WORDS`. Its output goes to its log, or to ours if it is `shown`."""
        log = None if shown else self.enter_context((self.state / f"{name}.log").open("wb"))
        self.children[name] = child = subprocess.Popen(
            [sys.executable, "-m", *words],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
        self.callback(stop, child)

    def require_running(self) -> None:
        for name, child in self.children.items():
            if (status := child.poll()) is not None:
                sys.exit(f"error: {name} ended with status {status}; the logs are in {self.state}")

    def await_port(self, port: int) -> None:
        deadline = time.monotonic() + START_SECONDS
        while time.monotonic() < deadline:
            self.require_running()
            with suppress(OSError), socket.create_connection((HOST, port), timeout=1):
                return
            time.sleep(0.2)
        sys.exit(f"error: nothing listens on port {port}; the logs are in {self.state}")


def stop(child: subprocess.Popen[bytes]) -> None:
    """Ask a child to end, then kill whatever is left of its process group."""
    ignore_signals()
    child.terminate()
    with suppress(subprocess.TimeoutExpired):
        child.wait(STOP_SECONDS)
    with suppress(ProcessLookupError):
        os.killpg(child.pid, signal.SIGKILL)
    child.wait()


def ignore_signals() -> None:
    """A second Ctrl-C must not cut the shutdown short."""
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def free_ports(count: int) -> list[int]:
    with ExitStack() as held:
        servers = [held.enter_context(socket.create_server((HOST, 0))) for _ in range(count)]
        return [server.getsockname()[1] for server in servers]


def choose_password(state: Path) -> str:
    """The user's USER:PASSWORD, or else a new one, left in a file that only the user can read."""
    file = state / PASSWORD_FILE
    file.unlink(missing_ok=True)
    for name in ("PREFECT_API_AUTH_STRING", "PREFECT_SERVER_API_AUTH_STRING"):
        if password := os.environ.get(name):
            return password
    password = f"xvacube:{secrets.token_urlsafe()}"
    with open(file, "x", opener=lambda path, flags: os.open(path, flags, 0o600)) as stream:
        stream.write(password)
    return password


def set_environment(state: Path, api: str) -> None:
    """Give the children a Prefect of their own. Of the user's settings, only the password stays."""
    password = choose_password(state)
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    os.environ.update(
        PREFECT_API_URL=api,
        PREFECT_API_AUTH_STRING=password,
        PREFECT_SERVER_API_AUTH_STRING=password,
        PREFECT_HOME=str(state / "prefect"),
        PREFECT_SERVER_UI_STATIC_DIRECTORY=str(state / "ui"),
        PREFECT_SERVER_LOGGING_LEVEL="WARNING",
        PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL="INFO",
        DASK_TEMPORARY_DIRECTORY=str(state),
    )
    os.environ.update(NO_TELEMETRY | quiet_levels())


def run_stack(state: Path, workers: int, schedule: list[str]) -> None:
    prefect_port, dask_port = free_ports(2)
    api, scheduler = f"http://{HOST}:{prefect_port}/api", f"tcp://{HOST}:{dask_port}"
    set_environment(state, api)
    host = "--host", HOST
    local = *host, "--no-dashboard", "--dashboard-address", f"{HOST}:0"
    with Stack(state) as stack:
        stack.start("prefect", "prefect", "server", "start", *host, "--port", str(prefect_port))
        stack.start("scheduler", "dask", "scheduler", *local, "--port", str(dask_port))
        size = "--nworkers", str(workers), "--nthreads", "1"
        stack.start("workers", "dask", "worker", scheduler, *local, *size)
        stack.await_port(dask_port)
        stack.await_port(prefect_port)
        print(f"PREFECT_API_URL={api}\nDask scheduler: {scheduler}")
        print(f"Prefect's database is SQLite, not PostgreSQL. It and the logs are in {state}")
        if (state / PASSWORD_FILE).exists():
            print(f"Prefect's USER:PASSWORD is in {state / PASSWORD_FILE}")
        sys.stdout.flush()
        stack.start(
            "schedule", "xvacube", "schedule", *schedule, "--scheduler", scheduler, shown=True
        )
        while True:
            stack.require_running()
            time.sleep(0.5)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__,
        usage="%(prog)s BOOK --cron CRON --timezone ZONE --out DIR [options]",
        epilog="Every other option goes to xvacube schedule.",
        allow_abbrev=False,
    )
    parser.add_argument("--state", type=Path, default=Path(".stack"), help="default: .stack")
    parser.add_argument("--workers", type=int, default=2, help="Dask workers (default: 2)")
    arguments, schedule = parser.parse_known_args()
    if arguments.workers < 1:
        parser.error("--workers must be 1 or more")
    if any(word.partition("=")[0] == "--scheduler" for word in schedule):
        parser.error("--scheduler cannot be given: the stack starts its own")
    command_parser("schedule").parse_args(schedule)
    arguments.state.mkdir(parents=True, exist_ok=True)
    for number in STOP_SIGNALS:
        signal.signal(number, lambda *_: sys.exit(0))
    run_stack(arguments.state.absolute(), arguments.workers, schedule)


if __name__ == "__main__":
    main()
