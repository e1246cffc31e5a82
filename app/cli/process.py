"""The command as a process of its own, which it may tune as a library's caller would not want."""

import gc
import sys

from xvacube.cli import execute, schedule
from xvacube.cli.parser import parse

_ALLOCATIONS_BETWEEN_COLLECTIONS = 1_000_000


def run_process() -> int:
    """Run the command of `sys.argv`, and return the status to exit with."""
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)  # imports make hardly any garbage
    arguments = parse(sys.argv[1:])
    computes_here = arguments.execute is not schedule.execute
    if computes_here and (getattr(arguments, "workers", None) or 1) > 1:
        from xvacube.api.fork_server import start_fork_server

        start_fork_server()
    status = execute(arguments)
    gc.freeze()  # or the interpreter's exit would take every module apart, object by object
    return status
