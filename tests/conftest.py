"""What every test shares: repeatable generated inputs, and a Prefect that is the tests' own."""

import os

import pytest
from hypothesis import settings

from tests.flows.prefect_server import started_server

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=50)
settings.load_profile("seeded")


def pytest_configure():
    """The tests take every core, so the processes that run them each get one thread."""
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")


@pytest.fixture(scope="session", autouse=True)
def private_prefect(tmp_path_factory):
    """Keep the tests, and the commands that they start, away from the developer's Prefect."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("PREFECT_")]:
            patch.delenv(name)
        patch.setenv("PREFECT_HOME", str(tmp_path_factory.mktemp("prefect")))
        patch.setenv("PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS", "120")
        patch.delenv("XVACUBE_DEBUG", raising=False)
        yield


@pytest.fixture(scope="session")
def prefect_server(tmp_path_factory):
    """One server for the tests that need one, as it is slow to start."""
    with started_server(tmp_path_factory.mktemp("server")) as server:
        yield server
