"""What a portfolio names, which decides how much of ORE's market a book needs."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import combinations

from xvacube.data.ore_import.dates import parse_ore_date
from xvacube.data.ore_import.documents import Node
from xvacube.data.tables.fields import is_currency

_EXPIRY_TAGS = ("ExerciseDate",)


@dataclass(frozen=True)
class Mentions:
    """Each text in the trades, with the later days of the trades that hold it.

    `days` has all their dates, and `expiries` those of their options, as days from the valuation
    date. `pairs` are the currencies that meet in a trade, `parties` the counterparties, and
    `indices` the texts of the elements `Index`.
    """

    days: dict[str, set[int]] = field(default_factory=dict)
    expiries: dict[str, set[int]] = field(default_factory=dict)
    currencies: set[str] = field(default_factory=set)
    pairs: set[tuple[str, str]] = field(default_factory=set)
    parties: set[str] = field(default_factory=set)
    indices: set[str] = field(default_factory=set)

    def __contains__(self, name: str) -> bool:
        return name in self.days

    def last_day(self, name: str | None = None) -> int:
        """That of the trades that name something, or of all; 0 if there is none."""
        chosen = self.days.values() if name is None else [self.days.get(name, set())]
        return max((max(days, default=0) for days in chosen), default=0)


def mentions_of(portfolio: Node, day: date) -> Mentions:
    """It needs no trade to be understood, so it serves those that a later version reads too."""
    mentions = Mentions()
    for trade in portfolio.all("Trade"):
        mentions.parties.update(filter(None, [trade["Envelope/CounterParty"].text]))
        terms = [part for part in trade.all("*") if part.tag != "Envelope"]
        leaves = [leaf for part in terms for leaf in part.descendants() if leaf.text]
        leaves += _identified_shares(terms)
        dated = [(leaf.tag, days) for leaf in leaves if (days := _days_to(leaf, day)) > 0]
        currencies = set[str]()
        for leaf in leaves:
            mentions.days.setdefault(leaf.text, set()).update(days for _, days in dated)
            expiries = (days for tag, days in dated if tag in _EXPIRY_TAGS)
            mentions.expiries.setdefault(leaf.text, set()).update(expiries)
            if leaf.tag.endswith(("Currency", "Ccy")) and is_currency(leaf.text):
                currencies.add(leaf.text)
            elif leaf.tag == "Index":
                mentions.indices.add(leaf.text)
            elif leaf.text.startswith("FX-"):
                currencies.update(filter(is_currency, leaf.text.split("-")[-2:]))
        mentions.currencies.update(currencies)
        mentions.pairs.update(combinations(sorted(currencies), 2))
    return mentions


def _identified_shares(terms: list[Node]) -> list[Node]:
    """Each share that has an identifier's type, under the name that it has in the market."""
    found = []
    for node in (own for part in terms for own in part.descendants() if own["IdentifierType"]):
        parts = (node[tag].text for tag in ("IdentifierType", "Name", "Currency", "Exchange"))
        found.append(Node(node.file, replace(node.element, text=":".join(parts).rstrip(":"))))
    return found


def _days_to(leaf: Node, day: date) -> int:
    if "Date" in leaf.tag or leaf.tag == "Maturity":
        with suppress(ValueError):
            return (parse_ore_date(leaf.text) - day).days
    return 0
