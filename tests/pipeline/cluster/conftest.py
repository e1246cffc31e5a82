import shutil

import pytest

import xvacube
from tests.app.small_book import DATE, replace_in, write_book
from tests.pipeline.cluster.processes import Processes, contents


@pytest.fixture(scope="package")
def book(tmp_path_factory):
    folder = write_book(tmp_path_factory.mktemp("faults") / "book")
    replace_in(folder / "run.toml", "paths = 2048", "paths = 256")
    return folder


@pytest.fixture(scope="package")
def clean(book):
    """The book's results when nothing goes wrong."""
    return xvacube.run(book, out=book.parent / "clean", workers=1)


@pytest.fixture(scope="package")
def earlier(book):
    """A result of the same date, with other figures and no stage in common."""
    xvacube.run(book, out=book.parent / "earlier", workers=1, settings={"simulation.paths": 512})
    return book.parent / "earlier"


@pytest.fixture
def out(earlier, tmp_path):
    return shutil.copytree(earlier, tmp_path / "out")


@pytest.fixture
def earlier_is_intact(earlier, out):
    return lambda: contents(out / DATE) == contents(earlier / DATE)


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path) as started:
        yield started
