"""A command's failure as a message and an exit status."""

import os
from argparse import Namespace
from dataclasses import replace

from xvacube.api.errors import InputError
from xvacube.cli.terminal import print_error

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
"""The exit statuses."""

_OPTIONS = {
    **{name: name for name in ("chart", "cron", "name", "only", "out", "parquet", "remove")},
    **{name: name for name in ("gamma", "retries", "timezone", "wait_minutes", "workers")},
    "key": "sweep",
    "settings": "set",
    "years": "survival_at",
}
"""The option for each argument of the API that a problem may name."""


def report_failure(error: Exception, arguments: Namespace) -> int:
    """Print the cause, and give the exit status."""
    if isinstance(error, InputError):
        print_error(str(with_flags(error, arguments)))
        return BAD_INPUT
    if os.environ.get("XVACUBE_DEBUG"):
        raise error
    cause = " ".join(str(error).split())
    if not isinstance(error, OSError) or not cause:
        cause = f"{type(error).__name__}: {cause}".removesuffix(": ")
    print_error(f"{cause} (XVACUBE_DEBUG=1 shows the traceback)")
    return FAILED


def with_flags(error: InputError, arguments: Namespace) -> InputError:
    """The same problems, with this command's flags in place of Python's names for them."""
    flags = {
        name: f"--{own.replace('_', '-')}" for name, own in _OPTIONS.items() if own in arguments
    }
    return InputError(replace(p, file=flags.get(p.file, p.file)) for p in error.problems)
