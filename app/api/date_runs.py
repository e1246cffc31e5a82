"""Dates as users give them."""

import datetime

from xvacube.data.problems import InputError, Problem


def as_date(date: datetime.date | str, argument: str) -> datetime.date:
    """Raises InputError, naming the argument, unless it is a date or one in ISO text."""
    if isinstance(date, datetime.datetime):
        return date.date()
    if isinstance(date, datetime.date):
        return date
    try:
        return datetime.date.fromisoformat(date)
    except (TypeError, ValueError):
        cause, remedy = f"{date!r} is not a date", "write it like 2026-06-30"
        raise InputError([Problem(argument, None, None, cause, remedy)]) from None
