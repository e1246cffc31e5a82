"""ORE's FX indices, such as FX-ECB-EUR-USD, and the days on which a pair settles there."""

from datetime import date

from xvacube.data.ore.elements import Element, Refusal
from xvacube.data.ore.names import parse_ore_calendar
from xvacube.data.ore.record import LegCell, Record
from xvacube.data.ore.schedule_data import moved
from xvacube.pricing.dates.fx_dates import Pair, spot_lag


def read_fx_index(element: Element, pair: Pair) -> None:
    """It must be of the pair. Whatever its source, the fixings are the pair's."""
    parts = element.word().split("-")
    if parts[0] != "FX" or len(parts) != 4 or sorted(parts[2:]) != sorted(set(pair)):
        cause = f"'{element.text}' is not an FX index between {pair[0]} and {pair[1]}"
        raise Refusal(element, cause, f"Name it like FX-ECB-{pair[0]}-{pair[1]}")


def spot_rule(pair: Pair, at: Element, record: Record) -> tuple[int, str]:
    """The business days from a fixing to its delivery, and their calendar."""
    try:
        return spot_lag(pair), parse_ore_calendar(",".join(pair))
    except ValueError:
        cause = f"{' or '.join(pair)} has no calendar, so the pair settles by that of USD"
        record.warn(at, f"{cause}: set one under [conventions]")
        return spot_lag(pair), "US"


def conversion(pair: Pair, day: date, at: Element, record: Record) -> dict[str, LegCell]:
    """The cells of a row whose size is in the pair's first currency, and fixes on a day."""
    lag, calendar = spot_rule(pair, at, record)
    record.factors.add(("rates", pair[0]))
    spot = moved(day, calendar, lag)
    return {"reset_currency": pair[0], "reset_date": day, "reset_spot_date": spot}
