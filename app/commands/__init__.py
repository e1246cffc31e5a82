"""The subcommands. A new one is a module here and a line in `COMMANDS`.

Every module is loaded for `--help`, so each imports the engine inside `execute`.
"""

from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from typing import Protocol

from xvacube.commands import (
    backfill,
    calibrate,
    cds,
    check,
    close_outs,
    example,
    reproduce,
    run,
    runs,
    schedule,
)


class Command(Protocol):
    SUMMARY: str

    def add_arguments(self, parser: ArgumentParser) -> None: ...

    def execute(self, arguments: Namespace) -> None: ...


COMMANDS: Mapping[str, Command] = {
    "run": run,
    "backfill": backfill,
    "runs": runs,
    "close-outs": close_outs,
    "schedule": schedule,
    "check": check,
    "calibrate": calibrate,
    "cds": cds,
    "reproduce": reproduce,
    "example": example,
}
