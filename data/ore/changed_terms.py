"""A trade's XML with one term changed, where a column of our tables says that term."""

from collections.abc import Iterator

from xvacube.data.ore.elements import Element, parse_records

_TAGS = {
    "notional": ("Notional",),
    "fixed_rate": ("Rate", "Strike"),
    "spread": ("Spread",),
    "start": ("StartDate",),
    "maturity": ("EndDate",),
}
CHANGEABLE = tuple(_TAGS)
_OTHER_TERMS = ("Envelope", "TradeActions", "Amortizations")


def with_term(markup: str, column: str, text: str) -> str:
    """Raises ValueError unless the trade has that term, and has one value for it throughout."""
    trades: list[Element] = []
    parse_records(f"<Portfolio>{markup}</Portfolio>".encode(), "Portfolio", trades.append)
    (trade,) = trades
    if column == "spread":
        for data in _named(trade, ("FloatingLegData",)):
            if not data["Spreads"]:
                data.skip("Spreads")
                spread = Element("Spread", data.line, text="0")
                data.children.append(Element("Spreads", data.line, children=[spread]))
    found = list(_named(trade, _TAGS[column]))
    values = {own.day() if column in ("start", "maturity") else own.number() for own in found}
    if len(values) != 1 or (column in ("fixed_rate", "spread") and len(found) > 1):
        raise ValueError(f"this ORE trade has {'more than one' if found else 'no'} {column}")
    for element in found:
        element.text = text
    return trade.markup()


def _named(parent: Element, tags: tuple[str, ...]) -> Iterator[Element]:
    for child in parent.children:
        if child.tag in tags and child:
            yield child
        elif child.tag not in _OTHER_TERMS:
            yield from _named(child, tags)
