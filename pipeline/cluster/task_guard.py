"""Stops the tasks of a run that has ended. Dask cancels a task but lets its thread run on."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from distributed import Client, Future, Reschedule, Worker, get_worker
from distributed.core import Status

from xvacube.data.results.cube_store import CubeStore, Region
from xvacube.pipeline.cluster import watch
from xvacube.pipeline.cluster.tasks import Outcome, Piece
from xvacube.pipeline.cluster.worker_checks import require_code
from xvacube.pipeline.planning.job import Job
from xvacube.pricing.arrays import Floats

_POLL_SECONDS = 0.05


class _GuardedStore(CubeStore):
    """Ends a task at its next read or write once it is cancelled or its worker is closing.

    A lost client cancels its tasks, and a lost scheduler closes its workers. `Reschedule` is
    not a failure, so a task that is still wanted runs elsewhere.
    """

    def write(self, name: str, region: Region, values: Floats) -> None:
        _end_if_abandoned()
        super().write(name, region, values)

    def read(self, name: str, region: Region) -> Floats:
        _end_if_abandoned()
        return super().read(name, region)


def _end_if_abandoned() -> None:
    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    closing = worker.status in (Status.closing, Status.closed, Status.failed)
    if closing or task is None or task.state == "cancelled":
        raise Reschedule


def guarded(
    task: Callable[[Job, CubeStore, Piece], Outcome],
    code: str | None,
    job: Job,
    store: CubeStore,
    piece: Piece,
) -> Outcome:
    """Run a task, on a worker, with a store that it cannot use once it is abandoned.

    `code` is what the worker must have installed; None on a cluster that the run started.
    """
    if code is not None:
        require_code(code)
    return task(job, _GuardedStore(store.url), piece)


def stop_tasks(client: Client, futures: Sequence[Future[Any]]) -> None:
    """Cancel the tasks, and wait until the workers have let go of them or cannot be asked."""
    keys = {future.key for future in futures}
    deadline = time.monotonic() + watch.PATIENCE_SECONDS

    def holding() -> bool:
        answers = watch.ask(client, lambda: client.run(_holds, keys, on_error="ignore"))
        return any(answers.values())

    with suppress(ConnectionError):
        watch.ask(client, lambda: client.cancel(futures))
        while holding() and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)


def _holds(keys: set[Any], dask_worker: Worker) -> bool:
    return not keys.isdisjoint(dask_worker.state.tasks)
