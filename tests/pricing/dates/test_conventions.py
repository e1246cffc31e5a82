import re
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from xvacube.pricing.dates.conventions import (
    CONVENTION_KEYS,
    resolve_bond_rule,
    resolve_convention,
)
from xvacube.pricing.dates.indices import USUAL_INDICES, find_index
from xvacube.pricing.dates.schedules import business_days, fixing_days, year_fractions

TODAY = date(2020, 1, 1)
QUARTER = ql.Period("3M")
QUANTLIB_INDICES = {
    "EUR-EURIBOR-3M": ("Euribor", QUARTER),
    "USD-LIBOR-3M": ("USDLibor", QUARTER),
    "GBP-LIBOR-3M": ("GBPLibor", QUARTER),
    "JPY-LIBOR-3M": ("JPYLibor", QUARTER),
    "CHF-LIBOR-3M": ("CHFLibor", QUARTER),
    "JPY-TIBOR-3M": ("Tibor", QUARTER),
    "CAD-CDOR-3M": ("Cdor", QUARTER),
    "AUD-BBSW-3M": ("Bbsw", QUARTER),
    "NZD-BKBM-3M": ("Bkbm", QUARTER),
    "NOK-NIBOR-3M": ("Nibor", QUARTER),
    "PLN-WIBOR-3M": ("Wibor", QUARTER),
    "CZK-PRIBOR-3M": ("Pribor", QUARTER),
    "ZAR-JIBAR-3M": ("Jibar", QUARTER),
    "EUR-ESTR": ("Estr",),
    "EUR-EONIA": ("Eonia",),
    "USD-SOFR": ("Sofr",),
    "USD-FEDFUNDS": ("FedFunds",),
    "GBP-SONIA": ("Sonia",),
    "JPY-TONA": ("Tonar",),
    "CHF-SARON": ("Saron",),
    "CAD-CORRA": ("Corra",),
    "AUD-AONIA": ("Aonia",),
    "NZD-OCR": ("Nzocr",),
    "SEK-SWESTR": ("Swestr",),
    "DKK-DESTR": ("Destr",),
    "ZAR-ZARONIA": ("Zaronia",),
}
PESO = {
    "calendar": "MXN",
    "fixed_frequency": "28D",
    "fixed_day_count": "A360",
    "float_frequency": "28D",
    "float_day_count": "A360",
    "fixing_lag": "1",
}


@pytest.mark.parametrize("name", QUANTLIB_INDICES)
def test_an_index_matches_quantlib(name):
    class_name, *arguments = QUANTLIB_INDICES[name]
    theirs, ours = getattr(ql, class_name)(*arguments), find_index(name)
    today = ql.Date.from_date(TODAY)
    assert (ours.name, ours.currency) == (name, theirs.currency().code())
    assert ours.overnight == isinstance(theirs, ql.OvernightIndex)
    days = business_days(TODAY, 0, 1500, ours.calendar)
    assert days.tolist() == [day for day in range(1501) if theirs.isValidFixingDate(today + day)]
    expected = [theirs.fixingDate(today + day) - today for day in days.tolist()]
    assert fixing_days(TODAY, days, ours).tolist() == expected
    fraction = year_fractions(TODAY, np.array([0]), np.array([200]), ours.day_count)
    assert fraction[0] == theirs.dayCounter().yearFraction(today, today + 200)


@pytest.mark.parametrize(
    ("name", "swap_index", "years"),
    [
        ("EUR-EURIBOR-6M", ql.EuriborSwapIsdaFixA, 10),
        ("EUR-EURIBOR-3M", ql.EuriborSwapIsdaFixA, 1),
        ("USD-LIBOR-3M", ql.UsdLiborSwapIsdaFixAm, 10),
        ("GBP-LIBOR-6M", ql.GbpLiborSwapIsdaFix, 10),
        ("CHF-LIBOR-6M", ql.ChfLiborSwapIsdaFix, 10),
    ],
)
def test_swap_terms_match_quantlib_swap_indices(name, swap_index, years):
    theirs, ours = swap_index(ql.Period(years, ql.Years)), resolve_convention(name[:3], name, {})
    assert ql.Period(ours.fixed.frequency) == theirs.fixedLegTenor()
    assert ql.Period(ours.floating.frequency) == theirs.iborIndex().tenor()
    assert ours.fixed.day_count == CONVENTION_KEYS["fixed_day_count"](theirs.dayCounter().name())


@pytest.mark.parametrize(
    ("name", "terms"),
    [
        ("SEK-STIBOR-3M", ("SE", "ACT/360", 2)),
        ("DKK-CIBOR-6M", ("DK", "ACT/360", 2)),
        ("HUF-BUBOR-6M", ("HU", "ACT/360", 2)),
        ("HKD-HIBOR-3M", ("HK", "ACT/365F", 0)),
        ("SGD-SORA", ("SG", "ACT/365F", 0)),
    ],
)
def test_an_index_that_quantlib_lacks_has_the_terms_that_ore_gives_it(name, terms):
    index = find_index(name)
    assert (index.calendar, index.day_count, index.fixing_lag) == terms


def is_open(day, calendar):
    return len(business_days(date.fromisoformat(day), 0, 0, calendar)) == 1


def test_new_york_banks_open_on_the_friday_before_a_saturday_holiday():
    for calendar in ("USNY", resolve_convention("USD", "USD-LIBOR-3M", {}).fixed.calendar):
        assert is_open("2026-07-03", calendar)
        assert not is_open("2027-07-05", calendar)
    assert not is_open("2026-07-03", "US")


@pytest.mark.parametrize(
    ("calendar", "day"),
    [("TH", "2025-02-12"), ("CN", "2026-02-17"), ("HK", "2026-02-17"), ("SG", "2027-02-08")],
)
def test_a_lunar_holiday_is_known_in_the_last_year_that_the_manual_gives(calendar, day):
    assert not is_open(day, calendar)


@pytest.mark.parametrize("currency", USUAL_INDICES)
def test_every_known_currency_needs_no_settings(currency):
    swap = resolve_convention(currency, "", {})
    assert swap.index == find_index(USUAL_INDICES[currency])
    for rule in (swap.fixed, swap.floating, resolve_bond_rule(currency, {})):
        assert (rule.business_day, rule.date_rule) == ("modified-following", "backward")
        assert 240 <= len(business_days(TODAY, 0, 365, rule.calendar)) <= 259


@pytest.mark.parametrize(
    ("key", "name", "spellings"),
    [
        ("calendar", "TARGET", ["target", "EUR", "TGT", "TARGET+none"]),
        ("calendar", "UK+US", ["US,UK", "usd & gbp", "JoinHolidays(London, NYB)"]),
        ("calendar", "US-FED", ["USNY", "New York", "NYC"]),
        ("calendar", "none", ["None", "NullCalendar"]),
        ("business_day", "modified-following", ["MF", "ModifiedFollowing", "modified_following"]),
        ("business_day", "unadjusted", ["U", "Unadjusted"]),
        ("date_rule", "forward", ["Forward"]),
        ("end_of_month", "false", ["False", "N", "no"]),
        ("fixed_frequency", "1Y", ["Annual", "12M", "A"]),
        ("float_frequency", "6M", ["Semi-annual", "6m", "S"]),
        ("fixed_frequency", "term", ["Once", "Z", "1T"]),
        ("fixed_day_count", "30/360", ["30/360 (Bond Basis)", "T360"]),
        ("fixed_day_count", "ACT/ACT ICMA", ["ActActISMA", "Actual/Actual (ISMA)", "ACT/ACT.ICMA"]),
        ("float_day_count", "ACT/365F", ["A365", "Actual/365 (Fixed)", "ACT/365.FIXED"]),
        ("fixing_lag", "2", ["2.0", "2D"]),
    ],
)
def test_spellings(key, name, spellings):
    assert {CONVENTION_KEYS[key](text) for text in [name, *spellings]} == {name}


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("calendar", "US+TARGT", "did you mean TARGET"),
        ("calendar", "", "not a known calendar"),
        ("business_day", "sideways", "modified-following"),
        ("date_rule", "CDS2015", "backward, forward"),
        ("end_of_month", "maybe", "true, false"),
        ("end_of_month", "-1", "true, false"),
        ("fixed_frequency", "0.1Y", "not a tenor"),
        ("fixed_frequency", "0M", "at least a day"),
        ("fixed_day_count", "ACT/366", "not a known day count"),
        ("float_day_count", "ACT/ACT ICMA", "for fixed coupons"),
        ("fixing_lag", "-2", "whole number"),
        ("fixing_lag", "1.5", "whole number"),
    ],
)
def test_bad_spellings(key, text, message):
    with pytest.raises(ValueError, match=message):
        CONVENTION_KEYS[key](text)


def test_the_usual_index_follows_the_leg_but_a_named_one_does_not():
    overrides = {"float_frequency": "Q", "float_day_count": "A365", "calendar": "none"}
    usual = resolve_convention("EUR", "", overrides | {"fixing_lag": "0"}).index
    named = resolve_convention("EUR", "EUR-EURIBOR-6M", overrides).index
    assert (usual.name, usual.day_count, usual.fixing_lag) == ("EUR-EURIBOR-3M", "ACT/365F", 0)
    assert (named.name, named.day_count, named.fixing_lag) == ("EUR-EURIBOR-6M", "ACT/360", 2)
    assert usual.calendar == named.calendar == "none"


def test_an_index_has_one_name():
    assert find_index("eur-euribor-1y").name == "EUR-EURIBOR-12M"
    assert resolve_convention("EUR", "", {"float_frequency": "1Y"}).index.name == "EUR-EURIBOR-12M"
    assert find_index("JPY-TONAR").name == "JPY-TONA"
    assert find_index("USD-FedFunds-1D").name == "USD-FEDFUNDS"


def test_an_unknown_currency_works_from_overrides():
    index = resolve_convention("MXN", "", PESO).index
    assert (index.name, index.calendar, index.day_count) == ("MXN-IBOR-4W", "MX", "ACT/360")
    assert resolve_convention("MXN", index.name, PESO).index == index
    assert resolve_convention("MXN", "MXN-ON", PESO).index.overnight
    assert resolve_bond_rule("MXN", PESO).frequency == "4W"


def test_an_unknown_currency_names_the_missing_keys():
    given = {key: text for key, text in PESO.items() if key not in ("calendar", "fixing_lag")}
    with pytest.raises(ValueError, match=re.escape("calendar, fixing_lag under [conventions.MXN]")):
        resolve_convention("MXN", "", given)
    with pytest.raises(ValueError, match="set calendar under"):
        resolve_bond_rule("MXN", given)


@pytest.mark.parametrize(
    ("index", "overrides", "message"),
    [
        ("USD-SOFR", {}, "index of USD, not of EUR"),
        ("EUR-EURIBR-6M", {}, "did you mean EUR-EURIBOR-6M"),
        ("EUT-EURIBOR-6M", {}, "did you mean EUR-EURIBOR-6M"),
        ("EUR-EURIBOR", {}, "needs a tenor"),
        ("EUR-EURIBOR-6Y", {}, "1W to 12M"),
        ("EUR-ESTR-3M", {}, "has no tenor"),
        ("", {"float_frequency": "term"}, "name the index"),
        ("", {"fixed_frequency": "term", "fixed_day_count": "ACT/ACT ICMA"}, "regular coupons"),
        ("", {"calender": "none"}, "'calender' is not a convention"),
    ],
)
def test_bad_combinations(index, overrides, message):
    with pytest.raises(ValueError, match=message):
        resolve_convention("EUR", index, overrides)
