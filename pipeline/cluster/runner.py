"""Runs a stage's tasks on a Dask cluster, cut to the number and the memory of its workers."""

import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from distributed import Client, Future, KilledWorker

from xvacube.data.results.cube_store import CubeStore
from xvacube.pipeline.cluster.private_client import PrivateClient
from xvacube.pipeline.cluster.task_guard import guarded, stop_tasks
from xvacube.pipeline.cluster.tasks import Outcome, Piece, StageRunner
from xvacube.pipeline.cluster.watch import describe_workers, outcomes
from xvacube.pipeline.cluster.worker_checks import installed_code
from xvacube.pipeline.planning.job import Job

Progress = Callable[[str, int, int], None]
"""Told the stage, how many of its tasks are done, and how many it has."""

# A thread's memory over its task's share of a cube: room for temporaries and the interpreter.
_WORKING_COPIES = 16


class WorkersKilledError(OSError):
    """Every worker that took a task died while it ran."""


@dataclass(frozen=True)
class ClusterRunner(StageRunner):
    """`shared_job` is the job as the workers hold it."""

    client: Client
    shared_job: Future[Job]
    progress: Progress

    def map(
        self, task: Callable[[Job, CubeStore, Piece], Outcome], pieces: Sequence[Piece]
    ) -> list[Outcome]:
        """Run the task on each piece. If that fails or is interrupted, the rest are stopped."""
        code = None if isinstance(self.client, PrivateClient) else installed_code()
        shared = (task, code, self.shared_job, self.store)
        futures: list[Future[Outcome]] = []
        results: dict[int, Outcome] = {}
        try:
            group = f"{self.stage}-{uuid.uuid4().hex}"
            for number, piece in enumerate(pieces):
                order = {"key": (group, number), "priority": -number}
                futures.append(self.client.submit(guarded, *shared, piece, **order))
            self.progress(self.stage, 0, len(futures))
            for position, outcome in outcomes(self.client, futures):
                results[position] = outcome
                self.progress(self.stage, len(results), len(futures))
        except BaseException as error:
            stop_tasks(self.client, futures)
            if isinstance(error, KilledWorker):
                raise WorkersKilledError(
                    f"a task of the {self.stage} stage killed {error.allowed_failures + 1} workers "
                    f"in turn, the last at {error.last_worker.address}. The usual cause is memory: "
                    "read their logs, and give each thread more or use fewer paths"
                ) from error
            raise
        return [results[position] for position in range(len(futures))]

    @cached_property
    def _workers(self) -> list[dict[str, Any]]:
        return list(describe_workers(self.client).values())

    @property
    def _threads(self) -> int:
        return max(1, sum(worker["nthreads"] for worker in self._workers))

    @property
    def _task_bytes(self) -> int:
        """Less than usual where the smallest worker has little memory per thread."""
        limited = [worker for worker in self._workers if worker["memory_limit"]]
        shares = [w["memory_limit"] // (w["nthreads"] * _WORKING_COPIES) for w in limited]
        return min([super()._task_bytes, *shares])
