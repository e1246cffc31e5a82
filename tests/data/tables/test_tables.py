import csv
import io
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from xvacube.data.problems import Findings
from xvacube.data.tables.fields import parse_date, parse_number
from xvacube.data.tables.table import Layout, first_alike, read_table

LAYOUT = Layout("things", ("name", "value"))
quick = settings(max_examples=40, derandomize=True, deadline=None)


def read(tmp_path, content):
    (tmp_path / "things.csv").write_bytes(content)
    return read_table(tmp_path / "things.csv", LAYOUT, Findings())


@pytest.mark.parametrize("ending", [b"\n", b"\r\n", b"\r"])
def test_rows_keep_their_lines(tmp_path, ending):
    content = b'\xef\xbb\xbf\nname, value,\n007,1,\n\n"a\nb",2,\n,,\n NA ,3,\n'
    table = read(tmp_path, content.replace(b"\n", ending))
    assert table.lines.tolist() == [3, 5, 8]
    assert table.text("name")[[0, 2]].tolist() == ["007", "NA"]
    assert table.findings.problems == table.findings.warnings == []


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-16-le", "utf-16-be"])
def test_other_encodings_are_read(tmp_path, encoding):
    table = read(tmp_path, "name,value\né,1\n".encode(encoding))
    assert table.text("name").tolist() == ["é"]
    assert len(table.findings.warnings) == (encoding == "cp1252")


def test_damaged_text_is_refused(tmp_path):
    (problem,) = read(tmp_path, "name,value\né,1\n".encode() + b"\xe9,2\n").findings.problems
    assert problem.row == 3


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ([7.0, np.nan, 0.1 + 0.2], ["7", "", "0.30000000000000004"]),
        (np.array([0.1, 2, 3], dtype="float32"), ["0.1", "2", "3"]),
        (pd.array([2**60 + 1, None, 1], dtype="Int64"), [str(2**60 + 1), "", "1"]),
        ([True, False, None], ["true", "false", ""]),
        (pd.to_datetime(["2026-06-30", None, None]), ["2026-06-30", "", ""]),
        ([date(2026, 6, 30), "007", "1.0"], ["2026-06-30", "007", "1.0"]),
        (pd.Categorical(["NA", None, "x"]), ["NA", "", "x"]),
    ],
)
def test_a_frame_gives_the_text_of_its_file(values, texts):
    frame = pd.DataFrame({"name": list("abc"), "value": values}).set_index("name")
    table = read_table(frame, LAYOUT, Findings())
    assert table.text("value").tolist() == texts
    assert table.lines.tolist() == [2, 3, 4]


@quick
@given(st.lists(st.text('a0,"\né ').map(str.strip), min_size=1))
def test_any_written_text_is_read_back(tmp_path_factory, names):
    text = io.StringIO()
    csv.writer(text).writerows([("name", "value"), *((name, 1) for name in names)])
    table = read(tmp_path_factory.getbasetemp(), text.getvalue().encode())
    assert table.text("name").tolist() == names


@quick
@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 2))))
def test_first_alike_agrees_with_a_search(pairs):
    keys = list(np.array(pairs, dtype=int).reshape(-1, 2).T)
    first = first_alike(keys, np.ones(len(pairs), dtype=bool))
    assert first.tolist() == [pairs.index(pair) for pair in pairs]


@quick
@given(
    st.floats(allow_nan=False, allow_infinity=False), st.dates(date(1902, 1, 1), date(2198, 1, 1))
)
def test_numbers_and_dates_are_read_exactly(number, day):
    assert parse_number(repr(number)) == number
    assert parse_date(day.isoformat()) == day.toordinal()
