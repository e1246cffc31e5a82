"""Netting sets whose names would cost their trades an agreement, or their netting."""

import numpy as np
import pandas as pd

from xvacube.data.portfolio.netting_sets import Listing
from xvacube.data.portfolio.trades import Trades
from xvacube.data.problems import index_names, letters, name_some, near_misses, numbered_apart
from xvacube.pricing.arrays import Ints

_SHORTEST_WITH_TYPO = 6  # shorter names differ by a letter on purpose

_Set = tuple[str, str]
"""A counterparty and the name of one of its sets."""


def check_set_names(trades: Trades, rows: Ints, listing: Listing) -> dict[_Set, str]:
    """Refuse the trades of each misspelt set, and return the listed name that it is nearest to."""
    parties, names = trades.terms["counterparty"], trades.terms["netting_set"]
    listed = [(listing.terms[row]["counterparty"], name) for name, row in listing.rows.items()]
    traded = pd.DataFrame({"party": parties[rows], "name": names[rows]}, index=rows, dtype=object)
    unlisted = traded[~traded["name"].isin(listing.rows.keys())]
    if unlisted.empty:
        return {}
    alone = (trades.table.text("netting_set") == "")[unlisted.index]
    named = unlisted[~alone].drop_duplicates()
    index, meant = index_names(listed), dict[_Set, str]()
    for _, party, name in named[named["party"].isin({party for party, _ in listed})].itertuples():
        if slips := [n for n in near_misses((party, name), index) if not numbered_apart(name, n)]:
            meant[party, name] = slips[0]
    _refuse(trades, unlisted.index.to_numpy(np.intp), meant)
    _warn_of_twins(trades, named[~named["name"].isin({name for _, name in meant})])
    if unused := listing.rows.keys() - set(names) - set(meant.values()):
        _warn_of_unused(listing, unused, pd.concat([named, unlisted[alone]]))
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


def _warn_of_unused(listing: Listing, unused: set[str], unlisted: pd.DataFrame) -> None:
    """Warn where a listed set has no trades, and its counterparty has sets with no terms.

    ORE's netting sets name no counterparty, so any set with no terms may be theirs.
    """
    others: dict[str, list[str]] = {"": unlisted["name"].tolist()} if listing.table.ore else {}
    for party, names in unlisted.groupby("party", sort=False)["name"]:
        others.setdefault(letters(str(party)), []).extend(names)
    for row in sorted(listing.rows[name] for name in unused):
        terms = listing.terms[row]
        if sets := others.get(letters(terms["counterparty"])):
            cause = (
                f"'{terms['netting_set']}' has no trades, while the trades in {name_some(sets)} "
                "are in no listed set and so have no margin"
            )
            remedy = "If these terms are theirs, use one name in both files; if not, list their set"
            listing.table.warn_row(row, "netting_set", cause, remedy)


def _warn_of_twins(trades: Trades, named: pd.DataFrame) -> None:
    """Warn where two unlisted sets of a counterparty look like two spellings of one."""
    digits = named["name"].str.replace(r"\D", "", regex=True)
    alike = named[named.assign(name=digits).duplicated(keep=False)]
    index = index_names(zip(alike["party"], alike["name"], strict=True))
    first = dict(zip(alike["name"], alike.index, strict=True))
    for row, party, name in alike.itertuples():
        earlier = (other for other in near_misses((party, name), index) if first[other] < row)
        if twin := next((other for other in earlier if _same_but_for_a_slip(name, other)), None):
            cause = (
                f"'{name}' is much like '{twin}' in row {trades.table.lines[first[twin]]}, but "
                "their trades do not net with each other"
            )
            remedy = "Spell them alike or, if they are two sets, list both in netting_sets.csv"
            trades.table.warn_row(row, "netting_set", cause, remedy)


def _same_but_for_a_slip(first: str, second: str) -> bool:
    """Of names within one typo. A changed last letter, as in ACME-A and ACME-B, is no slip."""
    one, other = letters(first), letters(second)
    lettered = one[:-1] in (other, other[:-1]) or one == other[:-1]
    long = min(len(one), len(other)) >= _SHORTEST_WITH_TYPO
    return one == other or (long and not lettered and not numbered_apart(first, second))
