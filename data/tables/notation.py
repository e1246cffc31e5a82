"""Numbers and dates as people write them, and what each says about its file's notation.

A cell's readings are its plain texts by notation: a decimal mark or an order of day and month.
The key ANY holds the one reading of a cell that says nothing of the notation.
"""

import re
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal

Readings = dict[str, str]
ANY = ""
USUAL_RATE = 0.2
"""A larger rate that has no unit may be a number of per cent."""

_SIGNS = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")
_PLAIN = re.compile(r"-?\d+(\.\d+)?", re.ASCII)
_GROUPED_OR_NOT = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}", re.ASCII)
_PARTS = re.compile(r"([+-]?) ?([\d.,' ]*[\d.,])(e[+-]?\d{1,3})? ?(%|bps?)?", re.ASCII)
_POWERS = {None: 0, "%": -2, "bp": -4, "bps": -4}
_DIGITS = {
    name: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}(?P<by>[{group}' ])(?:\d{{3}}(?P=by))*\d{{3}}"
        rf"|[1-9]\d?(?:{lakh}\d\d)+,\d{{3}})(?:[{mark}](?P<fraction>\d*))?"
    )
    for name, mark, group, lakh in (("point", ".", ",", ","), ("comma", ",", ".", "(?!)"))
}
_MIDNIGHT = re.compile(r"[ t](0?0:00(:00(\.0+)?)?|12:00(:00)? ?am)(z|\+00:?00)?$")
_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)|(\d{4})()(\d\d)(\d\d)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)", re.ASCII)
_DAY, _MONTH = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<month>[a-z]{3,9})"
_NAMED = tuple(
    re.compile(form, re.ASCII)
    for form in (
        rf"{_DAY}[-/. ]*{_MONTH}[-/., ]*(?P<year>\d{{4}}|\d\d)",
        rf"{_MONTH}[-/. ]*{_DAY}[-/., ]+(?P<year>\d{{4}}|\d\d)",
        rf"(?P<year>\d{{4}})[-/. ]*{_MONTH}[-/. ]*{_DAY}",
    )
)
_MONTHS = "january february march april may june july august september october november december"
_SERIAL = re.compile(r"([2-9]\d{4})([.,]0+)?", re.ASCII)
_SERIAL_ZERO = date(1899, 12, 30)
_LAST_SHORT_YEAR = 69


def settled(number: str) -> str:
    """A plain number in a form that no notation reads otherwise: 1.234 becomes 1.2340."""
    return f"{number}0" if _GROUPED_OR_NOT.fullmatch(number) else number


def with_unit_if_large(number: str) -> str:
    """A plain number as a cell. It is in per cent if, as a rate, it would be doubted otherwise."""
    if abs(float(number)) <= USUAL_RATE:
        return number
    return f"{settled(f'{Decimal(number).scaleb(2):f}')}%"


def number_readings(text: str) -> Readings:
    """By decimal mark, "point" or "comma". Empty if the text is not a number."""
    if _PLAIN.fullmatch(text) and not _GROUPED_OR_NOT.fullmatch(text):
        return {"point" if "." in text else ANY: text}
    text = text.translate(_SIGNS).lower()
    if bracketed := re.fullmatch(r"\(([^()]*)\)( ?(?:%|bps?))?", text):
        text = f"-{bracketed[1].strip()}{bracketed[2] or ''}"
    if not (parts := _PARTS.fullmatch(text)) or not parts[2].strip(".,' "):
        return {}
    sign, digits, exponent, unit = parts.groups()
    readings = {}
    for mark, form in _DIGITS.items():
        if (match := form.fullmatch(digits)) and not (exponent and match["by"]):
            whole = re.sub(r"\D", "", match[1]) or "0"
            plain = f"{sign}{whole}.{match['fraction'] or ''}".rstrip(".") + (exponent or "")
            scaled = f"{Decimal(plain).scaleb(_POWERS[unit]):f}" if unit else plain
            readings[mark] = settled(scaled)
    return _merged(readings)


def date_readings(text: str) -> Readings:
    """ISO dates by order, "day-first" or "month-first". Empty if the text is not a date."""
    text = _MIDNIGHT.sub("", " ".join(text.lower().split()))
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = filter(str.isdigit, filter(None, match.groups()))
        return _reading(ANY, year, int(month), int(day))
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = int(match[1]), int(match[3]), match[4]
        day_first = _reading("day-first", year, second, first)
        return _merged(day_first | _reading("month-first", year, first, second))
    if match := _SERIAL.fullmatch(text):
        return {ANY: (_SERIAL_ZERO + timedelta(int(match[1]))).isoformat()}
    for form in _NAMED:
        if match := form.fullmatch(text):
            for number, name in enumerate(_MONTHS.split(), 1):
                if name.startswith(match["month"]):
                    return _reading(ANY, match["year"], number, int(match["day"]))
    return {}


def _reading(order: str, year: str, month: int, day: int) -> Readings:
    """A year of two digits is in this century, unless it could well be in the last."""
    if len(year) == 4 or int(year) <= _LAST_SHORT_YEAR:
        with suppress(ValueError):
            return {order: date(int(year.rjust(3, "0").rjust(4, "2")), month, day).isoformat()}
    return {}


def _merged(readings: Readings) -> Readings:
    texts = list(readings.values())
    return {ANY: texts[0]} if len(texts) == 2 and texts[0] == texts[1] else readings
