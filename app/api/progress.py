"""Progress bars on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

_LONGEST_LABEL = 40


class Bars:
    """A bar for each stage, below one for the step that they belong to. This one draws nothing."""

    def __call__(self, stage: str, done: int, total: int) -> None:
        """So many of a stage's tasks are done."""

    def step(self, label: str, number: int, count: int) -> None:
        """Step `number` of `count` starts, and the stages start afresh."""


class _DrawnBars(Bars):
    def __init__(self, display: "Progress") -> None:
        self._display = display
        self._starting = display.add_task("starting", total=None)
        self._step = display.add_task("", visible=False)
        self._stages: dict[str, TaskID] = {}

    def __call__(self, stage: str, done: int, total: int) -> None:
        display = self._display
        if stage not in self._stages:
            display.update(self._starting, visible=False)
            self._stages[stage] = display.add_task(stage)
        elif done == 0:  # the next date of a backfill
            display.reset(self._stages[stage])
        display.update(self._stages[stage], completed=done, total=total)

    def step(self, label: str, number: int, count: int) -> None:
        display = self._display
        display.update(self._starting, visible=False)
        while self._stages:
            display.remove_task(self._stages.popitem()[1])
        # A scenario's name is the user's text, which must not drive the terminal.
        text = "".join(c if c.isprintable() else "?" for c in label[:_LONGEST_LABEL])
        text += f" ({number:,} of {count:,})" * (count > 1)
        display.update(self._step, description=text, completed=number - 1, total=count)
        display.update(self._step, visible=True, refresh=True)


@contextmanager
def progress_bars(wanted: bool) -> Iterator[Bars]:
    """They are drawn on a terminal only."""
    if not (wanted and sys.stderr.isatty()):
        yield Bars()
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    title = TextColumn("{task.description}", markup=False)
    columns = title, BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    console = Console(stderr=True)
    with Progress(
        *columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()
    ) as display:
        yield _DrawnBars(display)
