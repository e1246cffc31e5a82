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
    explain,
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
    "calibrate": calibrate,
    "cds": cds,
    "reproduce": reproduce,
    "example": example,
}
