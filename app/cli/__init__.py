"""The `xvacube` command. Each subcommand is a module that parses, calls the API and prints."""

import gc
import sys
from collections.abc import Sequence

from xvacube.api.caller import called_by
from xvacube.cli.failures import DONE, INTERRUPTED, report_failure
from xvacube.cli.parser import command_parser, parse
from xvacube.cli.terminal import Terminal, print_error

__all__ = ["command_parser", "main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    gc.set_threshold(100_000)  # the imports make many objects and hardly any garbage
    arguments = parse(sys.argv[1:] if argv is None else argv)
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
