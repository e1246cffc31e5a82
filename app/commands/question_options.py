"""What the questions about a stored run share: their options, and the file of the full table."""

import csv
import os
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from xvacube.terminal import ADJUSTMENTS, print_warnings, printable

if TYPE_CHECKING:
    from xvacube.data.files.folder import Folder
    from xvacube.data.results.results import Results
    from xvacube.pipeline.questions.answer import Answer

RESULTS_HELP = "a run's folder, DIR/DATE, or DIR for its latest date"
CHANGES = {f"{column}_change": title for column, title in ADJUSTMENTS.items()}


def add_question_options(parser: ArgumentParser) -> None:
    parser.add_argument("results", metavar="RESULTS", help=RESULTS_HELP)
    parser.add_argument("--out", metavar="FILE", help="write the full table, as .csv or .xlsx")


def comma_list(text: str) -> list[str]:
    """A name that holds a comma goes in double quotes, as in a CSV file."""
    names = [name.strip() for name in next(csv.reader([text], skipinitialspace=True), [])]
    if not names or not all(names):
        raise ArgumentTypeError(f"{text!r} is not a list like A,B")
    return names


def check_out(out: str | None, runs: "Sequence[Results]", inputs: Sequence[str] = ()) -> None:
    """Refuse, before anything is computed, a file that cannot or must not be written."""
    from xvacube.data.problems import InputError, Problem
    from xvacube.data.results.stored_inputs import is_input

    if out is None:
        return
    folder, name = _split(out)
    if not out.lower().endswith((".csv", ".xlsx")):
        cause = f"a table cannot be written as '{Path(out).suffix or out}'"
        raise InputError([Problem("--out", None, None, cause, "End the name with .csv or .xlsx")])
    if folder.local and (Path(folder.url, name).is_dir() or not Path(folder.url).is_dir()):
        cause = "is not a file in a folder that exists"
    elif folder.local and not os.access(folder.url, os.W_OK):
        cause = "is in a folder that cannot be written to"
    elif _is_stored(folder, name):
        cause = "is a part of the stored results"
    elif any(_split(file) == (folder, name) for file in inputs):
        cause = "is an input of this command"
    elif any(is_input(run, folder.read(name)) for run in runs):
        cause = "is an input of the run"
    else:
        return
    raise InputError([Problem("--out", None, None, f"{out} {cause}", "Name another file")])


def finish(answer: "Answer", out: str | None, sheet: str) -> None:
    """Print the warnings, and write the full table if it is asked for."""
    from xvacube.pipeline.report.export import workbook

    print_warnings(answer.warnings)
    if out is None:
        return
    folder, name = _split(out)
    if out.lower().endswith(".xlsx"):
        folder.write(name, workbook({sheet: answer.table}))
    else:
        folder.write(name, answer.table.to_csv(index=False).encode())
    print(f"\nFull table: {printable(out)}")


def _split(file: str) -> "tuple[Folder, str]":
    from xvacube.data.files.folder import Folder
    from xvacube.data.results.result_store import ResultStore

    parent, _, name = ResultStore(file).root.url.rpartition("/")
    return Folder(parent or "/"), name


def _is_stored(folder: "Folder", name: str) -> bool:
    """Whether a file is a store's history, or lies in the folder of any run."""
    from xvacube.data.files.folder import Folder
    from xvacube.data.results.history import HISTORY
    from xvacube.data.results.result_store import CUBES, MANIFEST, ResultStore
    from xvacube.data.results.stored_inputs import INPUTS

    if name == HISTORY and ResultStore(folder.url).dates():
        return True
    places = {folder.url, *(folder.url.rpartition(f"/{part}")[0] for part in (INPUTS, CUBES))}
    return any({MANIFEST, "xva.csv"} <= set(Folder(place).names()) for place in places if place)
