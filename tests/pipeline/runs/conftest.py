"""The small book, a cluster and the book's results, for the tests of resuming and of the store."""

import pytest

from tests.app.small_book import write_book
from tests.pipeline.runs.stored_runs import plan_of, run_plan
from xvacube.pipeline.cluster.connection import ClusterChoice, open_cluster


@pytest.fixture
def book(tmp_path):
    return write_book(tmp_path / "book")


@pytest.fixture(scope="module")
def client():
    with open_cluster(ClusterChoice(2), 0) as client:
        yield client


@pytest.fixture(scope="module")
def clean(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    return run_plan(plan_of(write_book(folder / "book")), folder / "out", client)
