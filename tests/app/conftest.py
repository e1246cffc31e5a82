import pytest

import xvacube
from tests.app.small_book import write_book


@pytest.fixture
def book(tmp_path):
    return write_book(tmp_path / "book")


@pytest.fixture(scope="session")
def results(tmp_path_factory):
    """The small book, run directly on one worker."""
    folder = tmp_path_factory.mktemp("small")
    return xvacube.run(write_book(folder / "book"), out=folder / "out", workers=1)
