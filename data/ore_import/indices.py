"""Our names for ORE's rate indices, and the tables that define those that are not built in."""

from xvacube.data.ore.names import parse_day_count, parse_ore_calendar
from xvacube.data.ore_import.documents import Node
from xvacube.data.ore_import.ore_run import OreRun
from xvacube.pricing.dates.indices import defined_name, find_index

_CONVENTIONS = ("IborIndex", "OvernightIndex")


def rate_index(name: str) -> str | None:
    """None if it is not a known rate index."""
    try:
        return find_index(name).name
    except ValueError:
        return None


def define_indices(run: OreRun) -> dict[str, dict[str, str]]:
    """The tables of run.toml for the trades' indices that only ORE's conventions define."""
    entries = [entry for tag in _CONVENTIONS for entry in run.conventions.all(tag)]
    tables = {}
    for name in sorted(run.mentions.indices):
        # A convention without a tenor serves all the tenors of its family.
        ids = (name, name.rpartition("-")[0])
        entry = next((own for wanted in ids for own in entries if own["Id"].text == wanted), None)
        if entry is None or not defined_name(name):
            continue
        try:
            table = _table(entry)
        except ValueError as error:
            if not rate_index(name):
                detail = f"{error}. Define it under [conventions] in run.toml"
                run.notes.add("supply", f"The index {name}", detail)
            continue
        if not rate_index(name):
            tables[defined_name(name)] = table
        elif (ours := find_index(name)).day_count != table["float_day_count"]:
            detail = (
                f"it accrues as {ours.day_count} here, and as {table['float_day_count']} in "
                "ORE's conventions"
            )
            run.notes.add("differs", f"The index {name}", detail)
    return tables


def _table(entry: Node) -> dict[str, str]:
    """Raises ValueError for a calendar or a day count that is not known."""
    table = {
        "calendar": parse_ore_calendar(entry["FixingCalendar"].text),
        "float_day_count": parse_day_count(entry["DayCounter"].text),
    }
    if entry.tag == "IborIndex":
        table["fixing_lag"] = str(int(entry["SettlementDays"].number()))
    return table
