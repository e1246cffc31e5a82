"""`example`: the built-in book and deals."""

import os
from pathlib import Path

from xvacube.data.example import example_deal, example_folder, write_example

__all__ = ["example", "example_deal", "example_folder"]


def example(folder: str | os.PathLike[str]) -> Path:
    """Write the built-in book to a folder, and a deal for each model to its deals/. Returns it.

    Raises:
        InputError: unless the folder is new or empty, and can be written to.
    """
    write_example(Path(folder))
    return Path(folder)
