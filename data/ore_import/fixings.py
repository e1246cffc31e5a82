"""The past fixings of the book's indices, currencies, shares and commodities."""

from collections.abc import Collection
from datetime import date

from xvacube.data.ore_import.indices import rate_index
from xvacube.data.ore_import.notes import Status
from xvacube.data.ore_import.ore_run import OreRun
from xvacube.data.ore_import.quotes import dated_values
from xvacube.pricing.dates.price_indices import find_price_index

_LARGEST_RATE = 1.0


def import_fixings(run: OreRun) -> list[tuple[str, date, float]]:
    """The rows of fixings.csv. Of two for one day ORE keeps the first."""
    implied = run.master.parameter("setup", "implyTodaysFixings").flag()
    histories: dict[str, dict[date, float]] = {}
    for day, name, value in dated_values(run.master.files("setup", "fixingDataFile")):
        if day < run.day or (day == run.day and not implied):
            histories.setdefault(name, {}).setdefault(day, value)
    currencies = run.currencies
    chosen: dict[str, dict[date, float]] = {}
    sources, unused = dict[frozenset[str], str](), []
    for name in sorted(histories, key=lambda own: (own not in run.mentions, own)):
        if (ours := _our_name(run, name, currencies)) is None:
            unused.append(name)
        elif name.startswith("FX-") and (
            (source := sources.setdefault(frozenset(name.split("-")[-2:]), name)) != name
        ):
            status: Status = "differs" if name in run.mentions else "left out"
            detail = f"a pair has one history here, which is that of {source}"
            run.notes.add(status, f"The fixings of {name}", detail)
        else:
            chosen[ours] = _checked(run, ours, histories[name]) | chosen.get(ours, {})
    if unused:
        run.notes.add("left out", "Fixings that no trade can use", ", ".join(unused))
    return sorted((name, *fixing) for name, history in chosen.items() for fixing in history.items())


def _our_name(run: OreRun, name: str, currencies: Collection[str]) -> str | None:
    """None if the book has no use for it."""
    kind, _, rest = name.partition("-")
    if kind == "FX":
        pair = rest.split("-")[-2:]
        return "".join(pair) if len(pair) == 2 and set(pair) <= set(currencies) else None
    if kind in ("EQ", "COMM"):
        return rest if rest in run.mentions or name in run.mentions else None
    if price_index := find_price_index(name):
        return price_index if name in run.mentions else None
    return rate_index(name) if kind in currencies else None


def _checked(run: OreRun, name: str, history: dict[date, float]) -> dict[date, float]:
    """A price index's levels on the first of their months, and no rate that a run refuses."""
    if find_price_index(name):
        return {day.replace(day=1): level for day, level in reversed(history.items())}
    wild = [day for day, rate in history.items() if abs(rate) >= _LARGEST_RATE]
    if wild and rate_index(name):
        detail = f"{len(wild)} are 100% or more, the first on {min(wild)}"
        run.notes.add("left out", f"Fixings of {name}", detail)
        return {day: rate for day, rate in history.items() if abs(rate) < _LARGEST_RATE}
    return history
