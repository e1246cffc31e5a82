"""What a run through Prefect does to the process that calls it, and what its server gives away."""

import os
import subprocess
import sys

import pytest

from tests.app.small_book import write_book

pytestmark = pytest.mark.slow

CALLER = """
import logging, logging.handlers, os, httpx, xvacube
logging.basicConfig(filename="own.log", filemode="w", level=logging.INFO)
batch = logging.handlers.MemoryHandler(99, target=logging.FileHandler("batch.log", "w"))
logging.getLogger("caller").addHandler(batch)
logging.getLogger("caller").info("before the run")
xvacube.run("book", out="out", direct=False, settings={"simulation.paths": 32})
logging.getLogger("caller").info("after the run")

from prefect import get_client
with get_client(sync_client=True) as client:
    url = f"{str(client.api_url).rstrip('/')}/artifacts/filter"
    print(httpx.post(url, json={}, trust_env=False).status_code)
    print(*(artifact.key for artifact in client.read_artifacts()))
print([name for name in os.environ if "AUTH_STRING" in name and name.startswith("PREFECT")])
"""
PASSWORDS = """
from prefect.settings import get_current_settings, temporary_settings
from xvacube.flows import server

server.get_client = lambda sync_client: None
for given in (
    {},
    {"api.url": "http://127.0.0.1:0/api"},
    {"api.auth_string": "own:client"},
    {"api.auth_string": "own:client", "server.api.auth_string": "own:server"},
):
    with temporary_settings(given) as settings:
        server.start_embedded_server()
        found = settings.api.auth_string, settings.server.api.auth_string
        print(*(secret and secret.get_secret_value() for secret in found))
"""


def lines_printed(code, folder):
    environment = os.environ | {"PREFECT_HOME": str(folder / "prefect")}
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True).splitlines()


@pytest.fixture(scope="module")
def caller(tmp_path_factory):
    folder = tmp_path_factory.mktemp("caller")
    write_book(folder / "book")
    return folder, lines_printed(CALLER, folder)


def test_only_the_calling_process_reads_the_figures(caller):
    assert caller[1] == ["401", "xvacube-summary", "[]"]


@pytest.mark.parametrize("name", ["own.log", "batch.log"])
def test_the_callers_log_goes_on(caller, name):
    text = (caller[0] / name).read_text()
    assert "before the run" in text
    assert "after the run" in text


def test_the_users_server_and_passwords_stay(tmp_path):
    made, *kept = lines_printed(PASSWORDS, tmp_path)
    client, server = made.split()
    assert client == server
    assert len(client) > 40
    assert kept == ["None None", "own:client own:client", "own:client own:server"]
