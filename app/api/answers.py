"""What the questions about a stored run share: where they compute, and handing over the answer."""

from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

from xvacube.api.arguments import Location
from xvacube.api.caller import Caller
from xvacube.api.progress import progress_bars
from xvacube.api.table_file import TableFile
from xvacube.pipeline.cluster.connection import ClusterChoice, Scheduler
from xvacube.pipeline.questions.answer import Answer
from xvacube.pipeline.questions.reruns import Workplace


@contextmanager
def workplace(
    caller: Caller,
    workers: int | None,
    scheduler: Scheduler | None,
    scratch: Location | None,
    progress: bool,
) -> Iterator[Workplace]:
    """A question's arguments of the same names. Its bars are drawn until the block ends."""
    cluster = ClusterChoice(workers, scheduler, caller.processes)
    with progress_bars(progress) as bars:
        yield Workplace(cluster, scratch, bars)


def deliver(answer: Answer, caller: Caller, file: TableFile | None) -> pd.DataFrame:
    """Give the warnings to the caller, write the table if a file is asked for, and return it."""
    caller.warn(answer.warnings)
    if file is not None:
        file.write(answer.table)
    return answer.table
