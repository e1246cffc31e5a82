"""Netting sets that are not listed, but are named much like one that is."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from xvacube.data.portfolio.netting_sets import Listing
from xvacube.data.portfolio.trades import Trades
from xvacube.data.problems import letters, nearest
from xvacube.pricing.arrays import Ints

_MOST_SEARCHES = 50  # each one compares a name with all the counterparty's unlisted sets

_Set = tuple[str, str]
"""A counterparty and the name of one of its sets."""


def check_set_names(trades: Trades, rows: Ints, listing: Listing) -> dict[_Set, str]:
    """Refuse the trades of each misspelt set, and return the listed name that it is nearest to."""
    parties, names = trades.terms["counterparty"], trades.terms["netting_set"]
    listed = [(listing.terms[row]["counterparty"], name) for name, row in listing.rows.items()]
    traded = pd.DataFrame({"party": parties[rows], "name": names[rows]}, index=rows, dtype=object)
    unused = sorted(listing.rows.keys() - set(names[rows]), key=listing.rows.__getitem__)
    suspect = traded["party"].isin({party for party, _ in listed})
    unlisted = traded[suspect & ~traded["name"].isin(listing.rows.keys())]
    if unlisted.empty:
        return {}
    alone, index = trades.table.text("netting_set") == "", _index(listed)
    meant: dict[_Set, str] = {}
    others: dict[str, list[str]] = {}
    resembling: dict[str, str] = {}
    for row, party, name in unlisted.drop_duplicates().itertuples():
        near = _near_misses((party, name), index)
        if not alone[row] and (slips := [n for n in near if not _numbered_apart(name, n)]):
            meant[party, name] = slips[0]
        else:
            others.setdefault(party, []).append(name)
            resembling |= dict.fromkeys(near, name)
    _refuse(trades, unlisted.index.to_numpy(np.intp), meant)
    explained = set(meant.values())
    _warn(listing, [name for name in unused if name not in explained], resembling, others)
    return meant


def _refuse(trades: Trades, rows: Ints, meant: dict[_Set, str]) -> None:
    parties, names = trades.terms["counterparty"], trades.terms["netting_set"]
    remedy = "Spell them alike or, if it is a set of its own, list it in netting_sets.csv"
    for row in rows.tolist() if meant else ():
        if match := meant.get((parties[row], names[row])):
            cause = (
                f"'{names[row]}' is not listed, so it would not get the terms of the nearest "
                f"listed set, '{match}'"
            )
            trades.table.refuse_row(row, "netting_set", cause, remedy)


def _warn(
    listing: Listing, unused: list[str], resembling: dict[str, str], others: dict[str, list[str]]
) -> None:
    """Warn where a listed set has no trades, and one named much like it has no terms."""
    searches = 0
    for name in unused:
        row, match = listing.rows[name], resembling.get(name)
        candidates = others.get(listing.terms[row]["counterparty"])
        if not match and candidates and searches < _MOST_SEARCHES:
            match, searches = nearest(name, candidates, likeness=0.8), searches + 1
        if match:
            cause = f"'{name}' has no trades, while '{match}' has trades and is not listed"
            listing.table.warn_row(
                row, "netting_set", cause, "If they are one set, spell them alike"
            )


def _index(listed: Iterable[_Set]) -> dict[_Set, list[str]]:
    """Two names one typo apart share a shortening, so no name is compared with all the others."""
    index: dict[_Set, list[str]] = {}
    for party, name in listed:
        for short in _shortenings(letters(name)):
            index.setdefault((party, short), []).append(name)
    return index


def _shortenings(word: str) -> Iterator[str]:
    yield word
    yield from (word[:at] + word[at + 1 :] for at in range(len(word)))


def _near_misses(unlisted: _Set, index: dict[_Set, list[str]]) -> list[str]:
    """The listed names within one typo, whatever their case and punctuation; the nearest first."""
    party, word = unlisted[0], letters(unlisted[1])
    found = {name for short in _shortenings(word) for name in index.get((party, short), ())}
    near = (name for name in found if _within_one_typo(word, letters(name)))
    return sorted(near, key=lambda name: (letters(name) != word, name))


def _within_one_typo(first: str, second: str) -> bool:
    """One character added, dropped or changed, or two neighbours swapped."""
    pairs = enumerate(zip(first, second, strict=False))
    same = next((at for at, (a, b) in pairs if a != b), min(len(first), len(second)))
    one, other = first[same:], second[same:]
    swapped = one[:2] == other[:2][::-1] and one[2:] == other[2:]
    return swapped or one[1:] in (other, other[1:]) or one == other[1:]


def _numbered_apart(first: str, second: str) -> bool:
    """Whether two names differ in their digits and in no letter, as NS_1 and NS_2 do."""
    one, other = letters(first), letters(second)
    return one != other and re.sub(r"\d", "", one) == re.sub(r"\d", "", other)
