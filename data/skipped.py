"""The trades that `inputs.skip_invalid` leaves out, and why."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from xvacube.data.problems import Problem, name_some
from xvacube.data.tables import first_alike
from xvacube.data.trades import Trades
from xvacube.pricing.arrays import Flags

SKIPPED = "skipped.csv"
_NAMES = ("trade_id", "netting_set", "counterparty")
_COLUMNS_BY_KIND = {
    "credit": ("counterparty", "reference"),
    "equity": ("underlying",),
    "rates": ("currency", "other_currency"),
    "fx": ("currency", "other_currency"),
}


@dataclass(frozen=True)
class Skips:
    """`reasons` is by line of the file. `meant` has the listed name of each misspelt set."""

    trades: Trades
    reasons: dict[int, dict[str, None]] = field(default_factory=dict)
    meant: dict[tuple[str, str], str] = field(default_factory=dict)

    @property
    def kept(self) -> Flags:
        return ~np.isin(self.trades.table.lines, list(self.reasons))

    def take_rows(self, problems: list[Problem]) -> list[Problem]:
        """Leave out the rows that problems are about, and return the other problems."""
        table, others = self.trades.table, []
        faulty = set(table.lines[table.faulty].tolist())
        for problem in problems:
            unreadable = problem.column is None and bool(table.cells)
            # A file that leaves its dates or numbers open is in doubt as a whole.
            own = problem.file == table.file and "inputs." not in problem.cause + problem.remedy
            if own and problem.row and (unreadable or problem.row in faulty):
                self._add(problem.row, str(Problem("", None, *_wording(problem))))
            else:
                others.append(problem)
        return others

    def take_originals(self) -> None:
        """Leave out the first of two duplicates too: nothing says which of them is right."""
        ids, lines = self.trades.terms["trade_id"], self.trades.table.lines
        first = first_alike([ids], ids != "")
        for row in np.flatnonzero(first != np.arange(len(first))).tolist():
            self._add(int(lines[first[row]]), f"trade_id: row {lines[row]} has the same id.")

    def take_users(self, problems: list[Problem], rows: Flags, shared: Collection[str]) -> None:
        """Leave out the flagged rows that need a factor with no quote or model.

        `shared` has the factors that the run needs whatever its trades.
        """
        terms, lines = self.trades.terms, self.trades.table.lines
        lacking: dict[str, dict[str, list[str]]] = {}
        for problem in problems:
            if problem.lacking and problem.lacking not in shared:
                kind, _, name = problem.lacking.partition(":")
                for column in _COLUMNS_BY_KIND[kind]:
                    reason = str(Problem("", None, *_wording(problem)))
                    lacking.setdefault(column, {}).setdefault(name, []).append(reason)
        for column, reasons in lacking.items():
            needing = rows & pd.Index(terms[column], dtype=object).isin(list(reasons))
            for row in np.flatnonzero(needing).tolist():
                self._add(int(lines[row]), *reasons[terms[column][row]])

    def frame(self) -> pd.DataFrame:
        """A row for each line left out. A name that cannot be told is empty."""
        lines, terms = sorted(self.reasons), self.trades.terms
        records = []
        for line, row in zip(
            lines, pd.Index(self.trades.table.lines).get_indexer(pd.Index(lines)), strict=True
        ):
            trade, name, party = (terms[key][row] if row >= 0 else "" for key in _NAMES)
            name = self.meant.get((party, name), name)
            records.append((line, trade, name, party, " ".join(self.reasons[line])))
        return pd.DataFrame(records, columns=["row", *_NAMES, "reason"])

    def _add(self, line: int, *reasons: str) -> None:
        self.reasons.setdefault(line, {}).update(dict.fromkeys(reasons))


def _wording(problem: Problem) -> tuple[str, str, str]:
    return problem.column or problem.file.rpartition("/")[2], problem.cause, problem.remedy


def skip_warnings(skipped: pd.DataFrame) -> list[str]:
    """How many trades were left out and whose figures lack them, then the first reasons."""
    if skipped.empty:
        return []
    sets = [name or "a set that cannot be told" for name in skipped["netting_set"].unique()]
    count = "1 invalid trade is" if len(skipped) == 1 else f"{len(skipped):,} invalid trades are"
    return [
        f"{count} left out, so the figures are incomplete for {name_some(sets)}. "
        f"A run lists them in {SKIPPED}.",
        *(
            f"Left out row {own['row']} of the trades ({own['trade_id'] or 'no id'}): "
            f"{own['reason']}"
            for own in skipped.head(10).to_dict("records")
        ),
    ]
