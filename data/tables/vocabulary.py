"""Other systems' words for our columns and choices. Case and punctuation never matter."""

from collections.abc import Collection, Sequence
from functools import lru_cache

_COLUMNS = {
    "trade_id": "id, trade, deal id, trade ref, trade reference, trade number, trade no",
    "type": "trade type, product, product type, instrument, instrument type",
    "counterparty": "cpty, counterparty id, counterparty name, cpty id",
    "netting_set": "netting set id, netting set name, netting id, netting agreement",
    "currency": "ccy, currency code, trade currency",
    "other_currency": "other ccy",
    "notional": "notional amount, nominal, principal",
    "start": "start date, effective date",
    "maturity": "maturity date, end date, termination date",
    "trade_date": "deal date",
    "direction": "pay receive, pay rec, buy sell, side",
    "fixed_rate": "coupon, coupon rate",
    "index": "index name, float index, floating index",
    "strike": "strike price, strike rate",
    "option_type": "call put, put call",
    "quantity": "qty",
    "reference": "reference entity",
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
    "buy": "long, bought, buyer",
    "sell": "short, sold, seller",
    "yes": "y, true",
    "no": "n, false",
    "swap": "irs, interest rate swap",
    "ois": "overnight index swap",
    "fra": "forward rate agreement",
    "frn": "floating rate note",
    "cross_currency_swap": "xccy, xccy swap, ccs",
    "fx_forward": "fx fwd",
    "total_return_swap": "trs",
    "cds": "credit default swap",
}


@lru_cache(maxsize=4096)
def _letters(word: str) -> str:
    """A unit such as % stays: a column of `rate %` is not one of rates."""
    return "".join(letter for letter in word.casefold() if letter.isalnum() or letter == "%")


def _synonyms(table: dict[str, str], known: Collection[str]) -> dict[str, str]:
    listed = (name for name in known if name in table)
    return {_letters(word): name for name in listed for word in table[name].split(",")}


def column_names(header: Sequence[str], known: Collection[str]) -> list[str | None]:
    """The known column that each heading names. A synonym yields to the column's own name."""
    words, own = [_letters(name) for name in header], {_letters(name): name for name in known}
    absent = [name for word, name in own.items() if word not in words]
    names = _synonyms(_COLUMNS, absent) | own
    return [names.get(word) for word in words]


def choice_name(text: str, choices: Collection[str]) -> str:
    """The choice that a text names, or else the text."""
    names = _synonyms(_CHOICES, choices) | {_letters(name): name for name in choices}
    return names.get(_letters(text), text)
