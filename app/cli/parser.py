"""The parser of the command line: finds the command, and has it parse its own words."""

import argparse
import re
from collections.abc import Sequence
from itertools import takewhile

from xvacube.api.errors import nearest
from xvacube.cli.commands import COMMANDS


class _ShowVersion(argparse.Action):
    """`--version`. It is looked up only when asked, as that costs more than the whole start."""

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


def parse(words: Sequence[str]) -> argparse.Namespace:
    """The arguments of the command that the words name, with its `execute`."""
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
    from xvacube.api.settings import setting_named

    if "--config" in flags and (key := setting_named(flag)):
        return f". It is a setting: --set {key}=VALUE"
    return f". The nearest is {match}" if (match := nearest(flag, flags)) else ""
