"""`xvacube.calibrate`."""

import pandas as pd
import pytest

import xvacube
from tests.app.cli.test_calibrate import write_history


def test_the_estimates_are_those_written_and_a_book_reads_them(tmp_path):
    book, out = write_history(tmp_path / "book", 30), tmp_path / "fit"
    days = sorted(file.stem for file in (book / "market").iterdir())
    with pytest.warns(UserWarning, match=r"\w") as issued:
        found = xvacube.calibrate(book, out=out, start=days[5], end=days[-2])
    assert tuple(str(each.message) for each in issued) == found.warnings
    assert list(map(str, found.dates)) == days[5:-1]
    written = pd.read_csv(out / "estimates.csv")
    assert list(found.estimates["estimate"]) == pytest.approx(list(written["estimate"]))
    assert xvacube.check(book, config=out / "run.toml", correlations=out / "correlations.csv")


def test_a_bad_date_is_named(tmp_path):
    with pytest.raises(xvacube.InputError, match="end: 'June' is not a date"):
        xvacube.calibrate(tmp_path, out=tmp_path / "fit", end="June")
