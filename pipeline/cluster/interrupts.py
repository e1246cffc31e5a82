"""Keeps Ctrl-C for the process that runs the book, which then stops its children in order."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing import resource_tracker


@contextmanager
def children_ignore_ctrl_c() -> Iterator[None]:
    """Threads and processes started inside inherit a mask that blocks the interrupt signal.

    A terminal sends it to every process of the command. Workers would each print a traceback,
    and an embedded server would be gone before the run could record how it ended.
    """
    # Starting the tracker lifts the mask, so it must not be left to the first worker.
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
