"""Numbers and dates, written by Python's formatting in each notation, read back."""

from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from xvacube.data.tables.notation import ANY, date_readings, number_readings

quick = settings(derandomize=True, deadline=None, max_examples=200)
MARKS = [("point", ".", by) for by in ("", ",", " ", "'")]
MARKS += [("comma", ",", by) for by in ("", ".", "\u202f")]


@quick
@given(
    st.integers(-(10**12), 10**12),
    st.integers(0, 6),
    st.sampled_from(MARKS),
    st.sampled_from([("", 1), ("%", 100), (" bp", 10_000)]),
    st.sampled_from(["-{}", "({})", "\u2212{}"]),
)
def test_a_number_reads_back(digits, places, marks, unit, negative):
    number, (name, mark, by) = Decimal(digits).scaleb(-places), marks
    text = f"{abs(number):,f}".translate({ord(","): by, ord("."): mark}) + unit[0]
    readings = number_readings(negative.format(text) if number < 0 else text)
    plain = readings.get(ANY) or readings[name]
    assert Decimal(plain) == number / unit[1]
    assert list(number_readings(plain).values()) == [plain]


@quick
@given(st.dates(date(2000, 1, 1), date(2069, 12, 31)))
def test_a_date_reads_back(day):
    forms = {
        ANY: ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d-%b-%y", "%B %d, %Y", "%Y-%m-%d 00:00:00"],
        "day-first": ["%d/%m/%Y", "%d.%m.%Y", "%d-%m-%y"],
        "month-first": ["%m/%d/%Y", "%m/%d/%y"],
    }
    for order, patterns in forms.items():
        for pattern in patterns:
            readings = date_readings(day.strftime(pattern))
            assert (readings.get(ANY) or readings[order]) == day.isoformat()
    assert date_readings(str(36526 + (day - date(2000, 1, 1)).days)) == {ANY: day.isoformat()}


@pytest.mark.parametrize("text", ["1,00,0", "1.2.3", "(-5)", "1 0", "%", ".", "nan", "1,000 000"])
def test_not_a_number(text):
    assert number_readings(text) == {}


@pytest.mark.parametrize("text", ["31/31/2026", "2026-02-30", "2026", "1 Jan 99", "Jun 2026"])
def test_not_a_date(text):
    assert date_readings(text) == {}
