"""Today's exchange rates, from ORE's quotes for the spot date."""

from functools import partial

from xvacube.data.ore_import.dates import business_days_on
from xvacube.data.ore_import.fx_conventions import USUAL_SPOT_DAYS, pair_convention
from xvacube.data.ore_import.notes import Unmapped
from xvacube.data.ore_import.ore_run import OreRun, Row
from xvacube.data.ore_import.yield_curves import discount_curve
from xvacube.pricing.arrays import DAYS_PER_YEAR

_HUBS = ("USD", "EUR", "GBP", "CHF", "JPY", "AUD", "CAD", "ZAR")
"""In ORE's order of choice among chains of one length."""
_Pair = tuple[str, str]


def import_exchange_rates(run: OreRun) -> list[Row]:
    """Each foreign currency's price in the reporting one, by the shortest chain of quotes."""
    spots = {
        (parts[0], parts[1]): value
        for parts, value in run.quotes.under("FX", "RATE").items()
        if len(parts) == 2 and value > 0
    }
    rows = []
    for currency in run.currencies[1:]:
        with run.notes.or_supply(f"The price of {currency}", "Add its fx row to the market file"):
            price = 1.0
            for pair, power in _chain(currency, run.currency, list(spots)):
                price *= (spots[pair] * _spot_to_today(run, pair)) ** power
            rows.append(Row("fx", currency + run.currency, "", price))
    return rows


def _chain(start: str, end: str, pairs: list[_Pair]) -> list[tuple[_Pair, int]]:
    """The pairs from one currency to another, each with 1, or with -1 if it is inverted."""
    chains: dict[str, list[tuple[_Pair, int]]] = {start: []}
    reached = [start]
    for known in reached:
        for pair in sorted(pairs, key=partial(_rank, known)):
            other, power = (pair[1], 1) if pair[0] == known else (pair[0], -1)
            if known in pair and other not in chains:
                chains[other] = [*chains[known], (pair, power)]
                reached.append(other)
    if end not in chains:
        raise Unmapped(f"no chain of FX/RATE quotes leads to {end}")
    return chains[end]


def _rank(known: str, pair: _Pair) -> tuple[int, bool]:
    """The order in which the pairs are tried from a currency: to a hub first, and as quoted."""
    other = pair[1] if pair[0] == known else pair[0]
    return (*_HUBS, other).index(other), pair[0] != known


def _spot_to_today(run: OreRun, pair: _Pair) -> float:
    """Today's rate over the spot date's, under the pair's convention."""
    steps, calendar = USUAL_SPOT_DAYS, ",".join(pair)
    if convention := pair_convention(run, pair):
        steps = int(convention["SpotDays"].number())
        calendar = convention["AdvanceCalendar"].text or "none"
    try:
        if not (years := business_days_on(run.day, 0, steps, calendar) / DAYS_PER_YEAR):
            return 1.0
        first, second = (float(discount_curve(run, own).discount(years)) for own in pair)
    except Unmapped as reason:
        detail = f"it is taken as today's rate, and not the spot date's, since {reason}"
        run.notes.add("differs", f"The quote FX/RATE/{'/'.join(pair)}", detail)
        return 1.0
    return second / first
