"""The trades that `inputs.skip_invalid` leaves out, and why."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from xvacube.data.portfolio.leg_rows import LegRows
from xvacube.data.portfolio.ragged_rows import names_in_ragged
from xvacube.data.portfolio.trades import Trades
from xvacube.data.problems import Problem, name_some
from xvacube.data.tables.table import first_alike
from xvacube.pricing.arrays import Flags

SKIPPED = "skipped.csv"
_UNREAD = -1  # the position of a line that did not become a row
_NAMES = ("trade_id", "netting_set", "counterparty")


@dataclass(frozen=True)
class Skips:
    """`reasons` is by line and position. `meant` has the listed name of each misspelt set."""

    trades: Trades
    reasons: dict[tuple[int, int], dict[str, None]] = field(default_factory=dict)
    meant: dict[tuple[str, str], str] = field(default_factory=dict)

    @property
    def kept(self) -> Flags:
        return ~np.isin(np.arange(len(self.trades.table.lines)), [row for _, row in self.reasons])

    def take_rows(self, problems: list[Problem]) -> list[Problem]:
        """Leave out the rows that problems are about, and return the other problems."""
        table, others = self.trades.table, []
        for problem in problems:
            own, reason = problem.file == table.file, _reason(problem)
            if own and problem.position is not None:
                self._add(problem.position, reason)
            elif own and problem.row and problem.column is None and table.cells:
                self.reasons[problem.row, _UNREAD] = {reason: None}
                if cells := table.ragged.get(problem.row):
                    self.reasons[problem.row, _UNREAD][f"Its cells: {' | '.join(cells)}"] = None
            else:
                others.append(problem)
        return others

    def take_originals(self) -> None:
        """Leave out the first of two duplicates too: nothing says which of them is right."""
        ids, lines = self.trades.terms["trade_id"], self.trades.table.lines
        first = first_alike([ids], ids != "")
        for row in np.flatnonzero(first != np.arange(len(first))).tolist():
            self._add(first[row], f"trade_id: row {lines[row]} has the same id.")

    def take_users(
        self, problems: list[Problem], rows: Flags, shared: Collection[str], legs: LegRows
    ) -> None:
        """Leave out the flagged rows that need a factor with no quote or model.

        `shared` has the factors that the run needs whatever its trades.
        """
        lacking: dict[str, dict[str, list[str]]] = {}
        for problem in problems:
            if problem.lacking and problem.lacking not in shared:
                kind, _, name = problem.lacking.partition(":")
                lacking.setdefault(kind, {}).setdefault(name, []).append(_reason(problem))
        fees = self.trades.terms["fee_currency"]
        for kind, reasons in lacking.items():
            own = [*self.trades.naming(kind).values(), *[fees] * (kind in ("rates", "fx"))]
            columns = [(np.arange(len(rows)), cells) for cells in own]
            for owners, cells in columns + [(legs.owners, cells) for cells in legs.naming(kind)]:
                needing = np.append(rows, False)[owners]
                needing &= pd.Index(cells, dtype=object).isin(list(reasons))
                for at in np.flatnonzero(needing).tolist():
                    self._add(owners[at], *reasons[cells[at]])

    def frame(self) -> pd.DataFrame:
        """A row for each line left out. A name that cannot be told is empty."""
        terms, told, records = self.trades.terms, names_in_ragged(self.trades), []
        for (line, row), reasons in sorted(self.reasons.items()):
            own = told.get(line, {}) if row == _UNREAD else {key: terms[key][row] for key in _NAMES}
            trade, name, party = (own.get(key, "") for key in _NAMES)
            name = self.meant.get((party, name), name)
            records.append((line, trade, name, party, " ".join(reasons)))
        return pd.DataFrame(records, columns=["row", *_NAMES, "reason"])

    def _add(self, row: int, *reasons: str) -> None:
        place = int(self.trades.table.lines[row]), int(row)
        self.reasons.setdefault(place, {}).update(dict.fromkeys(reasons))


def _reason(problem: Problem) -> str:
    return str(replace(problem, file="", row=None)).removeprefix(": ")


def skip_warnings(skipped: pd.DataFrame) -> list[str]:
    """How many trades were left out and whose figures lack them, then the first reasons."""
    if skipped.empty:
        return []
    sets = [name for name in skipped["netting_set"].unique() if name]
    lines = skipped["row"][skipped["netting_set"] == ""].astype(str).tolist()
    untold = f"the unknown netting set of row {name_some(lines)}" if lines else ""
    lacking = ", and for ".join(filter(None, [name_some(sets), untold]))
    count = "1 invalid trade is" if len(skipped) == 1 else f"{len(skipped):,} invalid trades are"
    return [
        f"{count} left out, so the figures are incomplete for {lacking}. "
        f"A run lists them in {SKIPPED}.",
        *(
            f"Left out row {own['row']} of the trades"
            + f" ({own['trade_id']})" * bool(own["trade_id"])
            + f": {own['reason']}"
            for own in skipped.head(10).to_dict("records")
        ),
    ]


def incomplete_run(manifest: Mapping[str, Any]) -> list[str]:
    """A warning for an answer that rests on a stored run, if that run left out trades."""
    if not (count := len(manifest.get("skipped", ()))):
        return []
    return [
        f"The run of {manifest['valuation_date']} left out {count:,} of its trades (see its "
        f"{SKIPPED}), so these figures are incomplete too."
    ]
