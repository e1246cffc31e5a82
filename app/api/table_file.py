"""The .csv or .xlsx file that a question's table is written to."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from xvacube.api.arguments import Location
from xvacube.api.errors import refusal
from xvacube.data.files.folder import Folder
from xvacube.data.results.history import HISTORY
from xvacube.data.results.result_store import CUBES, MANIFEST, ResultStore
from xvacube.data.results.results import Results
from xvacube.data.results.stored_inputs import INPUTS, is_input
from xvacube.pipeline.report.export import workbook


@dataclass(frozen=True)
class TableFile:
    """A file that is safe to write a table to. In a workbook the table's sheet is `sheet`."""

    folder: Folder
    name: str
    sheet: str

    def write(self, table: pd.DataFrame) -> None:
        if self.name.lower().endswith(".xlsx"):
            self.folder.write(self.name, workbook({self.sheet: table}))
        else:
            self.folder.write(self.name, table.to_csv(index=False).encode())


def table_file(
    out: Location | None, sheet: str, runs: Iterable[Results], inputs: Iterable[object] = ()
) -> TableFile | None:
    """Refuse, before anything is computed, a file that cannot or must not be written.

    `runs` are those asked about, and `inputs` the question's own tables, of which some are files.
    """
    if out is None:
        return None
    out = os.fspath(out)
    folder, name = _split(out)
    if not out.lower().endswith((".csv", ".xlsx")):
        cause = f"a table cannot be written as '{Path(out).suffix or out}'"
        raise refusal("out", cause, "End the name with .csv or .xlsx")
    if folder.local and (Path(folder.url, name).is_dir() or not Path(folder.url).is_dir()):
        cause = "is not a file in a folder that exists"
    elif folder.local and not os.access(folder.url, os.W_OK):
        cause = "is in a folder that cannot be written to"
    elif _is_stored(folder, name):
        cause = "is a part of the stored results"
    elif (folder, name) in [_split(f) for f in inputs if isinstance(f, str | os.PathLike)]:
        cause = "is an input of this question"
    elif any(is_input(run, folder.read(name)) for run in runs):
        cause = "is an input of the run"
    else:
        return TableFile(folder, name, sheet)
    raise refusal("out", f"{out} {cause}", "Name another file")


def _split(file: Location) -> tuple[Folder, str]:
    parent, _, name = ResultStore(file).root.url.rpartition("/")
    return Folder(parent or "/"), name


def _is_stored(folder: Folder, name: str) -> bool:
    """Whether a file is a store's history, or lies in the folder of any run."""
    if name == HISTORY and ResultStore(folder.url).dates():
        return True
    places = {folder.url, *(folder.url.rpartition(f"/{part}")[0] for part in (INPUTS, CUBES))}
    return any({MANIFEST, "xva.csv"} <= set(Folder(place).names()) for place in places if place)
