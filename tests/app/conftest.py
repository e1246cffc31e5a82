import shutil

import pytest

import xvacube
from tests.app.dated_book import DATES, FIRST, THIRD, write_dated_book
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


@pytest.fixture(scope="session")
def filled(tmp_path_factory):
    """A folder with the dated `book`, and its three dates backfilled into `out`."""
    folder = tmp_path_factory.mktemp("filled")
    outcomes = xvacube.backfill(
        write_dated_book(folder / "book"), start=FIRST, end=THIRD, out=folder / "out"
    )
    assert [(str(each.date), each.status) for each in outcomes] == [(d, "computed") for d in DATES]
    return folder


@pytest.fixture
def stored(filled, tmp_path):
    """Copies of that book and its results, to change."""
    return tuple(shutil.copytree(filled / name, tmp_path / name) for name in ("book", "out"))
