"""What a run through Prefect does to the process that calls it, and what its server gives away."""

import json
import os
import subprocess
import sys

import pytest

from tests.app.small_book import write_book

pytestmark = pytest.mark.slow

CALLER = """
import json, logging, logging.handlers, os, sys, httpx, psutil
logging.basicConfig(filename="own.log", filemode="w", level=logging.INFO)
batch = logging.handlers.MemoryHandler(99, target=logging.FileHandler("batch.log", "w"))
logging.getLogger("caller").addHandler(batch)
logging.getLogger("caller").info("before the run")

import dask.config, distributed
environment = dict(os.environ)
import xvacube, xvacube.flows
found = {"prefect imported early": "prefect" in sys.modules}
from xvacube.flows import run_book
from prefect._internal.analytics import milestones, service
from prefect.settings import get_current_settings

tracked = []
milestones._is_interactive_terminal = lambda: True
service.is_ci_environment = lambda: False
service.AnalyticsService.enqueue = lambda own, event: tracked.append(own._quick_enabled_check())

def state():
    loggers = map(logging.getLogger, ["", "asyncio", "distributed", "prefect", "prefect._internal"])
    logs = [(g.level, [*g.filters], [(h.level, [*h.filters]) for h in g.handlers]) for g in loggers]
    return logs, get_current_settings().model_dump(), repr(dask.config.config)

before, quick = state(), {"simulation.paths": 32}
run_book.with_options(name="own")("book", "out", settings=quick)
xvacube.run("book", out="out", direct=False, settings=quick)
logging.getLogger("caller").info("after the run")
found["tracked"] = tracked
found["kept"] = [own == earlier for own, earlier in zip(state(), before)]
found["variables"] = sorted(name for name, _ in os.environ.items() ^ environment.items())
found["levels"] = [logging.getLogger(f"prefect.{name}").level for name in ("_internal", "server")]

(server,) = (child for child in psutil.Process().children() if "uvicorn" in child.cmdline())
(port,) = (c.laddr.port for c in server.net_connections() if c.status == "LISTEN")
with httpx.Client(base_url=f"http://127.0.0.1:{port}/api", trust_env=False) as api:
    found["without password"] = api.post("artifacts/filter", json={}).status_code
    from xvacube.flows.server import server_ready
    with server_ready():
        api.auth = tuple(get_current_settings().api.auth_string.get_secret_value().split(":"))
    found["artifacts"] = [own["key"] for own in api.post("artifacts/filter", json={}).json()]
    found["analytics"] = api.get("admin/settings").json()["server"]["analytics_enabled"]
print(json.dumps(found))
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_book(tmp_path_factory.mktemp("caller") / "book").parent


@pytest.fixture(scope="module")
def found(folder):
    environment = os.environ | {"PREFECT_HOME": str(folder / "prefect")}
    environment.pop("DO_NOT_TRACK", None)
    command = [sys.executable, "-c", CALLER]
    return json.loads(subprocess.check_output(command, cwd=folder, env=environment, text=True))


def test_the_caller_is_left_as_it_was_and_nothing_is_given_away(folder, found):
    assert found == {
        "prefect imported early": False,
        "tracked": [False, False],
        "kept": [True, True, True],
        "variables": [],
        "levels": [40, 30],
        "without password": 401,
        "artifacts": ["xvacube-summary"] * 2,
        "analytics": False,
    }
    for name in ("own.log", "batch.log"):
        text = (folder / name).read_text()
        assert "before the run" in text
        assert "after the run" in text


def test_the_users_server_and_passwords_stay(monkeypatch):
    from prefect.settings import get_current_settings, temporary_settings

    from xvacube.flows import server

    monkeypatch.setattr(server, "_embedded_server", pytest.fail)
    for given in ({"api.url": "http://127.0.0.1:0/api"}, {"server.ephemeral.enabled": False}):
        with temporary_settings(given) as settings, server.server_ready():
            assert get_current_settings() is settings
    assert len(server._password()) > 40
    for name in ("api.auth_string", "server.api.auth_string"):
        with temporary_settings({name: "own:password"}):
            assert server._password() == "own:password"
