"""Other systems' words for our columns and choices. Case and punctuation never matter.

Products declare the words for their own names and columns. A word serves every table that has
that column or choice.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache

from xvacube.pricing.products import PRODUCTS

_COLUMNS = {
    "trade_id": "id, trade, deal id, trade ref, trade reference, trade number, trade no",
    "type": "trade type, product, product type, instrument, instrument type",
    "counterparty": "cpty, counterparty id, counterparty name, cpty id",
    "netting_set": "netting set id, netting set name, netting id, netting agreement",
    "currency": "ccy, currency code, trade currency",
    "maturity": "maturity date, end date, termination date",
    "trade_date": "deal date",
    "kind": "type, quote type",
    "tenor": "term, pillar",
    "value": "quote, rate, fixing",
    "date": "fixing date",
    "rating": "credit rating",
    "mta": "minimum transfer amount",
    "scenario": "scenario name",
}
_CHOICES = {
    "payer": "pay, pay fixed",
    "receiver": "receive, rec, receive fixed",
    "receive": "rec, receiver, received",
    "pay": "payer, paid",
    "buy": "long, bought, buyer",
    "sell": "short, sold, seller",
    "yes": "y, true",
    "no": "n, false",
}


@lru_cache(maxsize=4096)
def _letters(word: str) -> str:
    """A unit such as % stays: a column of `rate %` is not one of rates."""
    return "".join(letter for letter in word.casefold() if letter.isalnum() or letter == "%")


def _pooled(
    listed: Mapping[str, str], declared: Iterable[tuple[str, Sequence[str]]]
) -> dict[str, set[str]]:
    """Each name's synonyms, as their letters."""
    pooled: dict[str, set[str]] = {}
    for name, words in (*((name, words.split(",")) for name, words in listed.items()), *declared):
        pooled.setdefault(name, set()).update(map(_letters, words))
    return pooled


_COLUMN_WORDS = _pooled(
    _COLUMNS, ((c.name, c.synonyms) for product in PRODUCTS.values() for c in product.columns)
)
_CHOICE_WORDS = _pooled(_CHOICES, ((name, product.synonyms) for name, product in PRODUCTS.items()))


def _synonyms(words: Mapping[str, set[str]], known: Collection[str]) -> dict[str, str]:
    return {word: name for name in known for word in words.get(name, ())}


def column_names(header: Sequence[str], known: Collection[str]) -> list[str | None]:
    """The known column that each heading names. A synonym yields to the column's own name."""
    words, own = [_letters(name) for name in header], {_letters(name): name for name in known}
    absent = [name for word, name in own.items() if word not in words]
    names = _synonyms(_COLUMN_WORDS, absent) | own
    return [names.get(word) for word in words]


def choice_name(text: str, choices: Collection[str]) -> str:
    """The choice that a text names, or else the text."""
    names = _synonyms(_CHOICE_WORDS, choices) | {_letters(name): name for name in choices}
    return names.get(_letters(text), text)
