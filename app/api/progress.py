"""Progress bars on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bars(wanted: bool) -> Iterator[Callable[[str, int, int], None]]:
    """Give `progress(stage, done, total)`, which draws one bar a stage on a terminal only."""
    if not (wanted and sys.stderr.isatty()):
        yield lambda stage, done, total: None
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TimeElapsedColumn

    columns = "{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    console = Console(stderr=True)
    with Progress(
        *columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()
    ) as display:
        starting = display.add_task("starting", total=None)
        bars: dict[str, TaskID] = {}

        def show(stage: str, done: int, total: int) -> None:
            if stage not in bars:
                display.update(starting, visible=False)
                bars[stage] = display.add_task(stage)
            elif done == 0:  # the next date of a backfill
                display.reset(bars[stage])
            display.update(bars[stage], completed=done, total=total)

        yield show
