"""When each pair of the book's currencies settles, by ORE's conventions."""

from xvacube.data.ore.names import parse_ore_calendar
from xvacube.data.ore_import.documents import Node
from xvacube.data.ore_import.ore_run import OreRun
from xvacube.pricing.dates.calendars import BUSINESS_DAY_NAMES

USUAL_SPOT_DAYS = 2
"""ORE's, for a pair with no convention."""


def pair_convention(run: OreRun, pair: tuple[str, str]) -> Node | None:
    """Of several, ORE takes the first by name."""
    for entry in sorted(run.conventions.all("FX"), key=lambda own: own["Id"].text):
        if {entry["SourceCurrency"].text, entry["TargetCurrency"].text} == set(pair):
            return entry
    return None


def define_pairs(run: OreRun) -> dict[str, dict[str, str]]:
    """The tables of run.toml for the pairs and the FX indices that the trades name."""
    entries = {f"FX-{'-'.join(pair)}": pair_convention(run, pair) for pair in run.mentions.pairs}
    for entry in run.conventions.all("FX"):
        parts = entry["Id"].text.split("-")
        spellings = ("-".join([*parts[:2], *pair]) for pair in (parts[2:], parts[:1:-1]))
        if len(parts) == 4 and parts[0] == "FX" and any(own in run.mentions for own in spellings):
            entries["-".join([*parts[:2], *sorted(parts[2:])])] = entry
            _note_other_spot_date(run, entry, pair_convention(run, (parts[2], parts[3])))
    tables = {}
    for name in sorted(entries):
        try:
            tables[name] = _table(entries[name])
        except ValueError as error:
            run.notes.add("differs", f"The convention of {name}", f"it is not read, since {error}")
    return tables


def _note_other_spot_date(run: OreRun, index: Node, pair: Node | None) -> None:
    if pair and index["SpotDays"].number() != pair["SpotDays"].number():
        detail = (
            "its SpotDays are not its pair's, so ORE reads one quote for two dates. Here the index "
            "is forecast from the pair's rate, which differs by those days' interest"
        )
        run.notes.add("differs", index["Id"].text, detail)


def _table(entry: Node | None) -> dict[str, str]:
    """Raises ValueError for a calendar or a roll that is not known."""
    if entry is None:
        return {"fixing_lag": str(USUAL_SPOT_DAYS)}
    return {
        "fixing_lag": str(int(entry["SpotDays"].number())),
        "calendar": parse_ore_calendar(entry["AdvanceCalendar"].text or "none"),
        "business_day": BUSINESS_DAY_NAMES.parse(entry["Convention"].text or "following"),
    }
