from datetime import date

import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from xvacube.pricing.dates.tenor import Tenor


@settings(derandomize=True, deadline=None)
@given(
    st.dates(date(2000, 1, 1), date(2060, 1, 1)),
    st.integers(1, 18),
    st.sampled_from("DWMY"),
    st.integers(-4, 6),
)
def test_dates_match_quantlib(day, count, unit, times):
    expected = (ql.Date.from_date(day) + ql.Period(f"{count}{unit}") * times).to_date()
    tenor = Tenor.parse(f"{count}{unit}")
    assert tenor.after(day, times) == expected
    assert tenor.days_from(day, times) == (expected - day).days


def test_a_short_month_clips_only_its_own_date():
    dates = [Tenor.parse("1M").after(date(2024, 1, 31), times) for times in (1, 2, 13)]
    assert dates == [date(2024, 2, 29), date(2024, 3, 31), date(2025, 2, 28)]


@pytest.mark.parametrize(("text", "name"), [(" 6m ", "6M"), ("10Y", "10Y"), ("1y6m", "18M")])
def test_spellings(text, name):
    assert str(Tenor.parse(text)) == name


@pytest.mark.parametrize("text", ["", "6", "M", "0M", "-1Y", "1.5Y", "6Q", "9999Y", "1Y2D"])
def test_bad_tenors_are_quoted_in_the_error(text):
    with pytest.raises(ValueError, match=repr(text)):
        Tenor.parse(text)
