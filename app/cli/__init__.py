"""The `xvacube` command. Each subcommand is a module that parses, calls the API and prints."""

import sys
from argparse import Namespace
from collections.abc import Sequence

from xvacube.api.caller import called_by
from xvacube.cli.failures import DONE, INTERRUPTED, report_failure
from xvacube.cli.parser import command_parser, parse
from xvacube.cli.terminal import Terminal, print_error

__all__ = ["command_parser", "execute", "main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    return execute(parse(sys.argv[1:] if argv is None else argv))


def execute(arguments: Namespace) -> int:
    """Run a parsed command and return its exit status."""
    try:
        with called_by(Terminal()):
            arguments.execute(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print_error("interrupted")
        return INTERRUPTED
    except Exception as error:
        return report_failure(error, arguments)
    return DONE
