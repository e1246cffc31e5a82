"""`xvacube example`."""

from argparse import ArgumentParser, Namespace

from xvacube.terminal import printable

SUMMARY = "write the built-in book and deals to a new folder, to edit"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="a folder that is new or empty")


def execute(arguments: Namespace) -> None:
    import shlex
    from pathlib import Path

    from xvacube.data.example import write_example
    from xvacube.data.problems import InputError, Problem

    folder = Path(arguments.folder)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        cause = "exists and is not an empty folder"
        raise InputError([Problem(str(folder), None, None, cause, "name a new folder")])
    write_example(folder)
    name = printable(shlex.quote(str(folder)))
    print(f"Wrote the example book and deals. To run it: xvacube run {name} --out results")
