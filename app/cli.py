"""The `xvacube` command: finds the subcommand, and turns its failure into an exit status."""

import argparse
import gc
import os
import re
import sys
from collections.abc import Sequence
from itertools import takewhile

from xvacube.commands import COMMANDS
from xvacube.terminal import BAD_INPUT, DONE, FAILED, INTERRUPTED, print_error

_FLAGS = {name: f"--{name}" for name in ("only", "parquet", "remove", "workers")}
"""The arguments that a problem names as Python has them."""


class _ShowVersion(argparse.Action):
    """Looks the version up only when asked, as that costs more than the rest of the start."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"xvacube {version('xvacube')}")
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="xvacube",
        description="Counterparty risk from a book of trades: exposure, CVA, DVA, risky value.",
        epilog="Exit status: 0 done, 2 bad input, 1 anything else. "
        "To start: xvacube run --example --out example-results",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, command in COMMANDS.items():
        subparsers.add_parser(name, help=command.SUMMARY)
    return parser


def command_parser(name: str) -> argparse.ArgumentParser:
    """Each command parses its own words, so that a mistake is shown with that command's usage."""
    command = COMMANDS[name]
    parser = argparse.ArgumentParser(
        prog=f"xvacube {name}", description=command.SUMMARY, allow_abbrev=False
    )
    command.add_arguments(parser)
    parser.set_defaults(execute=command.execute)
    return parser


def _parse(words: Sequence[str]) -> argparse.Namespace:
    if not words or words[0] not in COMMANDS:
        parser = build_parser()
        parser.parse_args(words[:1])  # the help, the version or an error
        parser.error("the command comes first")
    parser = command_parser(words[0])
    flags = ["--help", *re.findall(r"--[a-z-]+", parser.format_usage())]
    for word in takewhile(lambda word: word != "--", words[1:]):
        if (flag := re.match(r"--[\w.-]+(?==|$)", word)) and flag[0] not in flags:
            parser.error(f"{flag[0]} is not an option of this command{_hint(flag[0], flags)}")
    return parser.parse_args(words[1:])


def _hint(flag: str, flags: Sequence[str]) -> str:
    from xvacube.data.problems import letters, nearest
    from xvacube.data.settings.schema import Inputs, Simulation, Valuation

    groups = {
        "simulation": Simulation.model_fields,
        "valuation": Valuation.model_fields,
        "inputs": Inputs.model_fields,
    }
    keys = [f"{group}.{key}" for group, own in groups.items() for key in own]
    for key in ["bank", "currency", *keys] if "--config" in flags else []:
        if letters(flag) in (letters(key), letters(key.rpartition(".")[2])):
            return f". It is a setting: --set {key}=VALUE"
    return f". The nearest is {match}" if (match := nearest(flag, flags)) else ""


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    gc.set_threshold(100_000)  # the imports make many objects and hardly any garbage
    arguments = _parse(sys.argv[1:] if argv is None else argv)
    try:
        arguments.execute(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print_error("interrupted")
        return INTERRUPTED
    except Exception as error:
        return _report(error)
    return DONE


def _report(error: Exception) -> int:
    from dataclasses import replace

    from xvacube.data.problems import InputError

    if isinstance(error, InputError):
        problems = (replace(p, file=_FLAGS.get(p.file, p.file)) for p in error.problems)
        print_error(str(InputError(problems)))
        return BAD_INPUT
    if os.environ.get("XVACUBE_DEBUG"):
        raise error
    cause = " ".join(str(error).split())
    if not isinstance(error, OSError) or not cause:
        cause = f"{type(error).__name__}: {cause}".removesuffix(": ")
    print_error(f"{cause} (XVACUBE_DEBUG=1 shows the traceback)")
    return FAILED
