"""What the questions about a stored run share: their reruns, and handing over the answer."""

from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

from xvacube.api.caller import Caller
from xvacube.api.table_file import TableFile
from xvacube.data.results.results import Results
from xvacube.pipeline.cluster.connection import ClusterChoice, open_cluster
from xvacube.pipeline.planning.plan import Plan
from xvacube.pipeline.questions.answer import Answer
from xvacube.pipeline.questions.reruns import Reruns, open_reruns


@contextmanager
def reruns_of(results: Results, plan: Plan, cluster: ClusterChoice) -> Iterator[Reruns]:
    """Start a cluster on which variants of a stored run are valued."""
    with (
        open_cluster(cluster, plan.cube_bytes) as client,
        open_reruns(client, stored=results.path) as reruns,
    ):
        yield reruns


def deliver(answer: Answer, caller: Caller, file: TableFile | None) -> pd.DataFrame:
    """Give the warnings to the caller, write the table if a file is asked for, and return it."""
    caller.warn(answer.warnings)
    if file is not None:
        file.write(answer.table)
    return answer.table
