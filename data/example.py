"""The built-in examples: a book, whose firms and quotes are invented, and a deal for each model."""

from pathlib import Path

from xvacube.data.problems import InputError, Problem, offer

_EXAMPLES = Path(__file__).parent / "examples"


def example_folder() -> Path:
    """The book's folder inside the installed package."""
    return _EXAMPLES / "book"


def example_deal(model: str) -> Path:
    """The file of a model's deal inside the installed package."""
    deals = {file.stem: file for file in _deal_files()}
    if model not in deals:
        cause = f"there is no example for '{model}'"
        raise InputError([Problem("--example", None, None, cause, offer(model, deals))])
    return deals[model]


def write_example(folder: Path) -> None:
    """Copy the book into a folder, which must be new or empty, and the deals into its deals/."""
    book = example_folder()
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise _unusable(folder, "exists and is not an empty folder")
        for file in (*book.glob("*.toml"), *book.rglob("*.csv"), *_deal_files()):
            copy = folder / file.relative_to(book if book in file.parents else _EXAMPLES)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(file.read_bytes())
    except OSError as error:
        raise _unusable(folder, f"the example cannot be written ({error.strerror})") from error


def _deal_files() -> list[Path]:
    return sorted((_EXAMPLES / "deals").glob("*.toml"))


def _unusable(folder: Path, cause: str) -> InputError:
    return InputError([Problem(str(folder), None, None, cause, "Name a new or empty folder")])
