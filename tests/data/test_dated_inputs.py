from datetime import date

import pytest

from tests.app.small_book import DATE, write_book
from xvacube.data.book import BookSource, load_book
from xvacube.data.problems import Findings, InputError
from xvacube.data.sources import locate_inputs

ROLES = pytest.mark.parametrize("role", ["trades", "netting_sets"])


def dated_book(folder, role, *names):
    write_book(folder)
    (folder / role).mkdir()
    text = (folder / f"{role}.csv").read_text()
    (folder / f"{role}.csv").unlink()
    for name in names:
        (folder / role / f"{name}.csv").write_text(text)
    return str(folder)


@ROLES
@pytest.mark.parametrize("latest", ["2026-06-01", DATE])
def test_the_latest_file_on_or_before_the_date_is_read(tmp_path, role, latest):
    book = dated_book(tmp_path, role, "2026-01-02", latest, "2026-07-01")
    findings = Findings()
    source, day = locate_inputs(BookSource(book), None, findings)
    assert (getattr(source, role), day) == (f"{book}/{role}/{latest}.csv", date(2026, 6, 30))
    assert findings == Findings()


@ROLES
def test_a_given_file_replaces_the_dated_ones(tmp_path, role):
    given = BookSource(dated_book(tmp_path, role, DATE), **{role: "mine.csv"})
    assert getattr(locate_inputs(given, None, Findings())[0], role) == "mine.csv"


@ROLES
@pytest.mark.parametrize(
    ("names", "cause"),
    [(["2026-07-01"], f"no file is dated on or before {DATE}"), ([DATE, "june"], "june.csv")],
)
def test_a_date_before_every_file_and_a_file_with_no_date_are_refused(tmp_path, role, names, cause):
    with pytest.raises(InputError, match=cause) as raised:
        load_book(BookSource(dated_book(tmp_path, role, *names)), None, {})
    assert len(raised.value.problems) == 1
