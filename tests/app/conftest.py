import pytest

import xvacube
from tests.app.small_book import write_book
from xvacube.cli import main


@pytest.fixture
def command(capsys):
    """Run the command in this process, and give its exit status, output and errors."""

    def run(*words):
        try:
            status = main(list(map(str, words)))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def book(tmp_path):
    return write_book(tmp_path / "book")


@pytest.fixture(scope="session")
def results(tmp_path_factory):
    """The small book, run directly on one worker."""
    folder = tmp_path_factory.mktemp("small")
    return xvacube.run(write_book(folder / "book"), out=folder / "out", workers=1)
