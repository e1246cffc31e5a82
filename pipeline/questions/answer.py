"""What every question about a stored run gives: a table, and what to know before using it."""

from dataclasses import dataclass

import pandas as pd

from xvacube.data.portfolio.skipped import incomplete_run
from xvacube.data.results.results import Results


@dataclass(frozen=True)
class Answer:
    """The answer to a question about a stored run. `table` has rows by `level` and `name`."""

    table: pd.DataFrame
    warnings: tuple[str, ...]

    def resting_on(self, *runs: Results) -> "Answer":
        """With the column `incomplete` of the runs' own tables, if any of them has it."""
        marked = [run for run in runs if "incomplete" in run.totals]
        if not marked:
            return self
        lacking = {label for run in marked for label in _incomplete(run)}
        labels = zip(self.table["level"], self.table["name"], strict=True)
        table = self.table.assign(incomplete=[label in lacking for label in labels])
        cautions = (text for run in marked for text in incomplete_run(run.manifest))
        return Answer(table, (*self.warnings, *cautions))


def _incomplete(run: Results) -> list[tuple[str, str]]:
    sets, totals = (table[table["incomplete"].astype(bool)] for table in (run.xva, run.totals))
    own = [("netting_set", name) for name in sets["netting_set"]]
    return [*own, *zip(totals["level"], totals["name"], strict=True)]
