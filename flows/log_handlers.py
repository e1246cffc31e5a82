"""Keeps the caller's logging working through the import of Prefect, which configures its own."""

import atexit
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial


@contextmanager
def log_handlers_kept() -> Iterator[None]:
    """Inside, `dictConfig` closes no handler and leaves a root logger that has handlers as it is.

    It would close them all by `logging.shutdown`, so that call is put off until the process ends.
    """
    root, shutdown = logging.getLogger(), logging.shutdown
    handlers, level = list(root.handlers), root.level
    logging.shutdown = partial(atexit.register, shutdown)  # type: ignore[assignment]
    try:
        yield
    finally:
        logging.shutdown = shutdown
        if handlers:
            root.handlers[:] = handlers
            root.setLevel(level)
