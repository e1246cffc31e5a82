"""Keeps Prefect's log off the console while a command or a Python function runs a flow."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

from prefect.context import FlowRunContext
from prefect.logging.handlers import PrefectConsoleHandler

from xvacube.flows.environment import CONSOLE_LEVEL, quiet_levels

_QUIET = ContextVar("quiet", default=False)


@contextmanager
def quiet_console() -> Iterator[None]:
    """Silence this call alone: flows in other threads print as before.

    Nothing is silenced inside a flow of the caller's, or if the user has set the console's level.
    """

    def is_shown(record: logging.LogRecord) -> bool:
        return not _QUIET.get() or record.name.startswith("xvacube")

    with ExitStack() as undo:
        if CONSOLE_LEVEL in quiet_levels() and FlowRunContext.get() is None:
            undo.callback(_QUIET.reset, _QUIET.set(True))
            for handler in _console_handlers():
                handler.addFilter(is_shown)
                undo.callback(handler.removeFilter, is_shown)
        yield


def _console_handlers() -> list[logging.Handler]:
    on_root = [h for h in logging.getLogger().handlers if isinstance(h, PrefectConsoleHandler)]
    return [*on_root, *logging.getLogger("prefect._internal").handlers]
