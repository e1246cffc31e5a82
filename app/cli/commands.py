"""The list of subcommands. A new one is a module in this package and a line in `COMMANDS`.

Every module is loaded for `--help`, so each calls the API as `xvacube.NAME`, which is imported on
first use, and imports anything else that is slow inside a function.
"""

from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from typing import Protocol

from xvacube.cli import (
    backfill,
    calibrate,
    cds,
    check,
    close_outs,
    example,
    explain,
    import_ore,
    report,
    reproduce,
    run,
    runs,
    schedule,
    sensitivities,
    stress,
    what_if,
)


class Command(Protocol):
    """The module of a subcommand."""

    SUMMARY: str

    def add_arguments(self, parser: ArgumentParser) -> None: ...

    def execute(self, arguments: Namespace) -> None: ...


COMMANDS: Mapping[str, Command] = {
    "run": run,
    "backfill": backfill,
    "report": report,
    "runs": runs,
    "what-if": what_if,
    "explain": explain,
    "sensitivities": sensitivities,
    "stress": stress,
    "close-outs": close_outs,
    "schedule": schedule,
    "check": check,
    "import-ore": import_ore,
    "calibrate": calibrate,
    "cds": cds,
    "reproduce": reproduce,
    "example": example,
}
