"""ORE's FX indices, such as FX-ECB-EUR-USD, and the days on which a pair settles there."""

from datetime import date
from typing import NamedTuple

from xvacube.data.ore.elements import Element, Refusal
from xvacube.data.ore.names import parse_ore_calendar
from xvacube.data.ore.record import LegCell, Record
from xvacube.data.ore.schedule_data import moved
from xvacube.pricing.dates.fx_dates import Pair
from xvacube.pricing.dates.own_tables import own_table


class SpotRule(NamedTuple):
    """A deal settles `lag` business days later. `stated` is whether the settings give that lag."""

    lag: int
    calendar: str
    business_day: str
    stated: bool


def read_spot_rule(index: Element, pair: Pair, lag: int, record: Record) -> SpotRule:
    """That of an FX index's table in the settings, or else of its pair's. `lag` is the default.

    The index may be absent. Whatever its source, its fixings are the pair's.
    """
    parts = index.text.upper().split("-")
    if index and (parts[0] != "FX" or len(parts) != 4 or sorted(parts[2:]) != sorted(set(pair))):
        cause = f"'{index.text}' is not an FX index between {pair[0]} and {pair[1]}"
        raise Refusal(index, cause, f"Name it like FX-ECB-{pair[0]}-{pair[1]}")
    names = ("-".join([*own, *sorted(pair)]) for own in (parts[:2], ["FX"]))
    table = next(filter(None, map(own_table, names)), {})
    try:
        calendar = table.get("calendar") or parse_ore_calendar(",".join(pair))
    except ValueError:
        cause = f"{' or '.join(pair)} has no calendar, so the pair settles by that of USD"
        record.warn(index, f"{cause}: set one under [conventions.FX-{'-'.join(pair)}]")
        calendar = "US"
    roll = table.get("business_day", "following")
    return SpotRule(int(table.get("fixing_lag", lag)), calendar, roll, "fixing_lag" in table)


def conversion(source: str, day: date, rule: SpotRule, record: Record) -> dict[str, LegCell]:
    """The cells of a row whose size is in the `source` currency, at the fixing of a day."""
    record.factors.add(("rates", source))
    spot = moved(day, rule.calendar, rule.lag)
    return {"reset_currency": source, "reset_date": day, "reset_spot_date": spot}
