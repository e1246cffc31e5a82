"""The import of Prefect, which would send a usage report and close the caller's log handlers."""

import atexit
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from xvacube.flows.environment import DO_NOT_TRACK
from xvacube.pipeline.cluster.process_change import ProcessChange


@contextmanager
def _guarded_import() -> Iterator[None]:
    """Inside, `dictConfig` closes no handler, and leaves the root's level and any handlers on it.

    It would close them all by `logging.shutdown`, so that call is put off until the process ends.
    A root with no handler gets Prefect's console, which the caller's own flows print through.
    """
    root, shutdown = logging.getLogger(), logging.shutdown
    handlers, level = list(root.handlers), root.level
    logging.shutdown = partial(atexit.register, shutdown)  # type: ignore[assignment]
    try:
        with DO_NOT_TRACK:
            yield
    finally:
        logging.shutdown = shutdown
        root.setLevel(level)
        if handlers:
            root.handlers[:] = handlers


IMPORTING_PREFECT = ProcessChange(_guarded_import)
