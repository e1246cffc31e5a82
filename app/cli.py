"""The `xvacube` command: finds the subcommand, and turns its failure into an exit status."""

import argparse
import gc
import os
import sys
from collections.abc import Sequence

from xvacube.commands import COMMANDS
from xvacube.terminal import BAD_INPUT, DONE, FAILED, INTERRUPTED, print_error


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
        "To start: xvacube run --example --out results",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, command in COMMANDS.items():
        subparser = subparsers.add_parser(
            name, help=command.SUMMARY, description=command.SUMMARY, allow_abbrev=False
        )
        command.add_arguments(subparser)
        subparser.set_defaults(execute=command.execute)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    gc.set_threshold(100_000)  # the imports make many objects and hardly any garbage
    arguments = build_parser().parse_args(argv)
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
    from xvacube.data.problems import InputError

    if isinstance(error, InputError):
        print_error(str(error))
        return BAD_INPUT
    if os.environ.get("XVACUBE_DEBUG"):
        raise error
    cause = " ".join(str(error).split())
    if not isinstance(error, OSError) or not cause:
        cause = f"{type(error).__name__}: {cause}".removesuffix(": ")
    print_error(f"{cause} (XVACUBE_DEBUG=1 shows the traceback)")
    return FAILED
