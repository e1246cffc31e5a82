"""`import_ore`: write a book from the folder of an ORE run, and hold its values against ORE's."""

import datetime
import os
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from xvacube.api.arguments import Location, plan_book
from xvacube.api.caller import current_caller
from xvacube.data.book import BookSource
from xvacube.data.ore_import.imported_book import NOTES_FILE, import_book
from xvacube.data.ore_import.notes import Note
from xvacube.data.problems import InputError, Problem
from xvacube.pipeline.planning.plan import Plan

__all__ = ["NOTES_FILE", "ImportedBook", "import_ore"]


@dataclass(frozen=True, eq=False)
class ImportedBook:
    """A book that was written to `path`, with amounts in `currency`.

    `notes` has a `status`, `subject` and `detail` for each thing that is not as in ORE.
    `npv` has the `trade_id`, `npv`, `ore_npv` and `gap` of each trade that can be valued.
    `problems` are those that a run would be refused for.
    """

    path: Path
    valuation_date: datetime.date
    currency: str
    notes: pd.DataFrame
    npv: pd.DataFrame
    problems: tuple[Problem, ...]


def import_ore(
    ore_xml: Location, *, out: Location, ore_output: Location | None = None
) -> ImportedBook:
    """Write a book from an ORE run. What must be supplied, or differs, is issued as a warning.

    Args:
        ore_xml: the local file that ORE was run with.
        out: a local folder that is new or empty.
        ore_output: ORE's output folder, if it is not where `ore_xml` says.

    Raises:
        InputError: if ORE's files are missing or bad, or `out` is not empty.
    """
    with current_caller() as caller:
        outputs = None if ore_output is None else Path(ore_output)
        book = import_book(Path(ore_xml), Path(out), outputs)
        caller.warn(str(note) for note in book.notes if note.status != "left out")
        plan, problems = _plan(BookSource(os.fspath(out)))
        caller.warn(plan.book.warnings if plan else ())
        names = plan.book.trades["trade_id"].tolist() if plan else []
        npv = pd.DataFrame({"trade_id": names, "npv": plan.npv if plan else []})
        npv["ore_npv"] = [book.ore_values.get(name, float("nan")) for name in names]
        npv["gap"] = npv["npv"] - npv["ore_npv"]
        notes = pd.DataFrame(book.notes, columns=Note._fields)
        return ImportedBook(Path(out), book.day, book.currency, notes, npv, problems)


def _plan(source: BookSource) -> tuple[Plan | None, tuple[Problem, ...]]:
    """The plan of as many trades as can be valued, and what is wrong with the whole book."""
    try:
        return plan_book(source, None, None), ()
    except InputError as error:
        problems = error.problems
    try:
        return plan_book(source, None, {"inputs.skip_invalid": True}), problems
    except InputError:
        return None, problems
