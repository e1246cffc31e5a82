"""The built-in example book. Its firms and quotes are invented."""

from pathlib import Path

from xvacube.data.problems import InputError, Problem


def example_folder() -> Path:
    """The book's folder inside the installed package."""
    return Path(__file__).parent / "examples" / "book"


def write_example(folder: Path) -> None:
    """Copy the book into a folder, which must be new or empty."""
    book = example_folder()
    try:
        if folder.exists() and any(folder.iterdir()):
            raise _unusable(folder, "the folder is not empty")
        for file in (*book.glob("*.toml"), *book.rglob("*.csv")):
            copy = folder / file.relative_to(book)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(file.read_bytes())
    except OSError as error:
        raise _unusable(folder, f"the example cannot be written ({error.strerror})") from error


def _unusable(folder: Path, cause: str) -> InputError:
    return InputError([Problem(str(folder), None, None, cause, "Name a new or empty folder")])
