"""Amounts in a spreadsheet's currency format: a sign is dropped only if it is the right one."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from xvacube.data.tables.notation import number_readings
from xvacube.data.tables.sheets import Sheet, Texts

_CURRENCIES = {
    "€": ("EUR",),
    "£": ("GBP",),
    "¥": ("JPY", "CNY", "CNH"),
    "₹": ("INR",),
    "₩": ("KRW",),
    "$": ("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "MXN"),
}
_SIGN = re.compile(rf"[{''.join(_CURRENCIES)}]|[A-Z]{{3}}")


def split_sign(text: str) -> tuple[str, str] | None:
    """An amount's currency sign or code, and its number. None if the text is not of that form."""
    if sign := _SIGN.search(text):
        before, after = text[: sign.start()].strip(), text[sign.end() :].strip()
        at_an_end = not (before.strip("(-") and after.strip(")"))
        if at_an_end and number_readings(before + after):
            return sign[0], before + after
    return None


def without_signs(
    sheet: Sheet, places: Mapping[str, int], amounts: list[str], currency: str | None
) -> Sheet:
    """The same sheet if no amount has the sign of its currency.

    That is `currency`, or else the one in the amount's row. Any sign will do for an empty one.
    """
    columns, changed = list(sheet.columns), False
    for name in amounts:
        cells = columns[places[name]]
        if not _SIGN.search(" ".join(cells)):
            continue
        own = _row_currencies(sheet, places, name) if currency is None else [currency] * len(cells)
        bare = np.array([_bare(*pair) for pair in zip(cells, own, strict=True)], dtype=object)
        columns[places[name]], changed = bare, changed or bool((bare != cells).any())
    return replace(sheet, columns=columns) if changed else sheet


def _row_currencies(sheet: Sheet, places: Mapping[str, int], name: str) -> Texts:
    """A strike is in the second currency of a trade that has one."""
    blank = np.full(len(sheet.lines), "", dtype=object)
    first, second = (
        sheet.columns[places[column]] if column in places else blank
        for column in ("currency", "other_currency")
    )
    own = np.where(second == "", first, second) if name.startswith(("other_", "strike")) else first
    return np.where(own == "", "none", own)


def _bare(text: str, currency: str) -> str:
    sign, number = split_sign(text) or ("", text)
    return number if currency.upper() in ("", *_CURRENCIES.get(sign, (sign,))) else text
