"""The caller of the API, a Python program or a command: how it computes, and what it is told."""

import datetime
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from xvacube.pipeline.runs.backfill import DateOutcome


class Caller:
    """A Python program, whose warnings are held until the call ends. A command subclasses it.

    `processes` makes several local workers processes, which needs a guarded main module.
    """

    processes = False

    def __init__(self) -> None:
        self.held: list[str] = []

    def warn(self, cautions: Iterable[str]) -> None:
        self.held.extend(cautions)

    def run_replaced(self, folder: str, other_trades: bool) -> None:
        """A run has taken the place of a stored one."""
        if other_trades:
            self.warn([f"Replaced the run at {folder}, which had other trades."])

    def date_ended(self, outcome: "DateOutcome") -> None:
        """A backfill has dealt with one date."""

    def date_pruned(self, day: datetime.date) -> None:
        """A stored run, or its cubes, have been removed."""

    def schedule_ready(self, deployment: str) -> None:
        """A schedule has passed its checks, and is about to be served."""


_command: ContextVar[Caller | None] = ContextVar("command", default=None)


@contextmanager
def called_by(caller: Caller) -> Iterator[None]:
    """Make the calls of the API inside the block answer to this caller."""
    token = _command.set(caller)
    try:
        yield
    finally:
        _command.reset(token)


@contextmanager
def current_caller() -> Iterator[Caller]:
    """The caller of a public function. On exit its held warnings are issued at the calling line."""
    caller = _command.get() or Caller()
    try:
        yield caller
    finally:
        for caution in caller.held:
            warnings.warn(caution, stacklevel=4)
