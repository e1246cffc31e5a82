"""What a run was given, kept beside its results as a book's folder for that one date."""

from datetime import date
from hashlib import sha256

from xvacube.data.book import Book
from xvacube.data.files.folder import Folder
from xvacube.data.problems import InputError, Problem
from xvacube.data.results.result_store import read_checked
from xvacube.data.results.results import Results
from xvacube.data.sources import BookSource

INPUTS = "inputs"


def input_files(book: Book) -> dict[str, bytes]:
    """By name in the result's folder. run.toml has the overrides laid over it."""
    return {_name(role, book.valuation_date): content for role, content in book.inputs.items()}


def stored_source(results: Results) -> tuple[BookSource, date]:
    """The source and date from which `load_book` gives the run's book again.

    Raises InputError if the run kept no inputs, and DamagedResultError if they have changed.
    """
    folder, manifest = Folder(str(results.path)), results.manifest
    day = date.fromisoformat(manifest["valuation_date"])
    names = {role: _name(role, day) for role in (*manifest["inputs"], "config")}
    if not set(names.values()) <= set(manifest.get("files", ())):
        cause, remedy = "this run did not store its inputs", "Run the date again"
        raise InputError([Problem(folder.url, None, None, cause, remedy)])
    for name in names.values():
        read_checked(folder, manifest, name)
    return BookSource(**{role: (folder / name).url for role, name in names.items()}), day


def is_input(results: Results, content: bytes | None) -> bool:
    """Whether a file's content is that of one of the files that the run read."""
    hashes = results.manifest["inputs"].values()
    return content is not None and sha256(content).hexdigest() in hashes


def _name(role: str, day: date) -> str:
    name = {"market": f"market/{day}.csv", "config": "run.toml"}.get(role, f"{role}.csv")
    return f"{INPUTS}/{name}"
