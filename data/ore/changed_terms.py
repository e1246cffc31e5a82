"""A trade's XML with one term changed, where a column of our tables says that term."""

from collections.abc import Callable, Iterator
from datetime import date

from xvacube.data.ore.elements import Element
from xvacube.data.ore.portfolio import parse_trade

_TAGS = {
    "notional": ("Notional",),
    "fixed_rate": ("Rate", "Strike"),
    "spread": ("Spread",),
    "start": ("StartDate", "FirstDate"),
    "maturity": ("EndDate",),
    "position": ("LongShort",),
}
_VALUES: dict[str, Callable[[Element], date | str]] = {
    "start": Element.day,
    "maturity": Element.day,
    "position": Element.word,
}
_OTHER_TERMS = ("Envelope", "TradeActions", "Amortizations", "OptionData", "Premiums")


def with_term(markup: str, column: str, text: str) -> str:
    """Raises ValueError unless the trade has that term, and has one value for it throughout."""
    trade = parse_trade(markup)
    if column == "spread":
        for data in _named(trade, ("FloatingLegData",)):
            if not data["Spreads"]:
                data.skip("Spreads")
                spread = Element("Spread", data.line, text="0")
                data.children.append(Element("Spreads", data.line, children=[spread]))
    within = trade["SwaptionData"]["OptionData"] if column == "position" else trade
    found = list(_named(within, _TAGS[column]))
    values = set(map(_VALUES.get(column, Element.number), found))
    if (
        len(values) != 1
        or (column in ("fixed_rate", "spread") and len(found) > 1)
        or (column == "notional" and _has_other_size(trade))
    ):
        raise ValueError(f"this ORE trade has {'more than one' if found else 'no'} {column}")
    for element in found:
        element.text = text
    return trade.markup()


def _has_other_size(trade: Element) -> bool:
    """Whether its Notionals are in two currencies, or a bond's are scaled."""
    currencies = {leg["Currency"].text for leg in _named(trade, ("LegData",))}
    return len(currencies) > 1 or abs(trade["BondData"]["BondNotional"].number("1")) != 1


def _named(parent: Element, tags: tuple[str, ...]) -> Iterator[Element]:
    for child in parent.children:
        if child.tag in tags and child:
            yield child
        elif child.tag not in _OTHER_TERMS:
            yield from _named(child, tags)
