"""What can be told of a line of the trades that has too many or too few cells."""

from collections.abc import Callable, Mapping

from xvacube.data.portfolio.trades import Trades
from xvacube.data.tables.vocabulary import choice_name
from xvacube.pricing.products import PRODUCTS

_Tests = Mapping[str, Callable[[str], bool]]


def names_in_ragged(trades: Trades) -> dict[int, dict[str, str]]:
    """By line, those of its `trade_id`, `counterparty` and `netting_set` that can be told."""
    table, terms = trades.table, trades.terms
    if not table.ragged:
        return {}
    parties, currencies = (set(terms[column]) - {""} for column in ("counterparty", "currency"))
    owners = dict(zip(terms["netting_set"], terms["counterparty"], strict=True))
    tests: _Tests = {
        "type": lambda text: choice_name(text, PRODUCTS) in PRODUCTS,
        "counterparty": parties.__contains__,
        "netting_set": lambda text: bool(text) and text in owners,
        "currency": currencies.__contains__,
    }
    told = {}
    for line, cells in table.ragged.items():
        own = _aligned(cells, table.header.places, table.width, tests)
        trade = own.get("trade_id", "")
        name = own["netting_set"] or trade if "netting_set" in own else ""
        party = owners.get(name) or own.get("counterparty", "")
        told[line] = {"trade_id": trade, "counterparty": party, "netting_set": name}
    return told


def _aligned(
    cells: list[str], places: Mapping[str, int], width: int, tests: _Tests
) -> dict[str, str]:
    """The cells that are still under their heading, counted from either end of the line.

    From the left, those up to the last that passes its column's test; from the right, those
    from the first that does.
    """
    left, right = (
        {name: cells[at + shift] for name, at in places.items() if 0 <= at + shift < len(cells)}
        for shift in (0, len(cells) - width)
    )
    passed = [
        [places[name] for name, test in tests.items() if name in side and test(side[name])]
        for side in (left, right)
    ]
    last, first = max(passed[0], default=0), min(passed[1], default=width)
    from_right = {name: text for name, text in right.items() if places[name] >= first}
    return from_right | {name: text for name, text in left.items() if places[name] <= last}
