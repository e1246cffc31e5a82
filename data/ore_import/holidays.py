"""The holidays that ORE's calendar adjustments add."""

from datetime import date

from xvacube.data.ore.names import parse_ore_calendar
from xvacube.data.ore_import.dates import parse_ore_date
from xvacube.data.ore_import.documents import read_document
from xvacube.data.ore_import.ore_run import OreRun


def import_holidays(run: OreRun) -> list[tuple[str, date]]:
    """The rows of holidays.csv."""
    files = run.master.files("setup", "calendarAdjustment")
    holidays, unknown, opened = set[tuple[str, date]](), [], []
    for entry in read_document(files, "CalendarAdjustments").all("Calendar"):
        name = entry.attribute("name")
        if (calendar := _single_calendar(name)) is None:
            unknown.append(name)
            continue
        days = entry.all("AdditionalHolidays/Date")
        holidays.update((calendar, day.parsed(parse_ore_date)) for day in days)
        opened += [name] * bool(entry["AdditionalBusinessDays"])
    if unknown:
        run.notes.add("left out", "Holidays of calendars that are not known", ", ".join(unknown))
    if opened:
        run.notes.add("left out", "AdditionalBusinessDays", ", ".join(opened))
    return sorted(holidays)


def _single_calendar(name: str) -> str | None:
    try:
        calendar = parse_ore_calendar(name)
    except ValueError:
        return None
    return None if calendar == "none" or "+" in calendar else calendar
