"""The Dask cluster that a run uses: an existing one, or a private one on this machine."""

import logging
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from typing import Any

import dask.config
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster
from threadpoolctl import threadpool_limits

from xvacube.data.problems import InputError, Problem
from xvacube.pipeline.cluster.interrupts import children_ignore_ctrl_c
from xvacube.pipeline.cluster.watch import describe_workers
from xvacube.pipeline.cluster.worker_checks import check_code

# Below this size of cubes, further workers take longer to start than they save.
SMALL_RUN_BYTES = 2**30
CONNECT_SECONDS = 10

_LOGGERS = ("distributed", "distributed.client", "distributed.gc", "tornado.application")
_LOCAL_CONFIG: dict[str, Any] = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.large-graph-warning-threshold": "1TB",
    # Dask's default hands every freed array back to the system, which slows NumPy down.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}


@dataclass(frozen=True)
class ClusterChoice:
    """Where to compute: on `workers` local workers, or on the cluster at `scheduler`.

    With neither, the size of the run decides. Several local workers are threads unless
    `processes` is set: a new process imports the main module again, which is safe only in a
    program that guards it.
    """

    workers: int | None = None
    scheduler: str | None = None
    processes: bool = False

    def __post_init__(self) -> None:
        if self.workers is None:
            return
        if self.scheduler is not None:
            cause = "cannot be given together with a scheduler, whose cluster has its own workers"
            raise InputError([Problem("workers", None, None, cause, "leave one of them out")])
        if not isinstance(self.workers, int) or self.workers < 1:
            cause = f"{self.workers!r} is not a number of workers"
            raise InputError([Problem("workers", None, None, cause, "give 1 or more")])

    def local_workers(self, cube_bytes: int) -> int:
        """The number of workers to start for a run whose cubes have this size."""
        return self.workers or (1 if cube_bytes < SMALL_RUN_BYTES else CPU_COUNT)


@contextmanager
def open_cluster(choice: ClusterChoice, cube_bytes: int) -> Iterator[Client]:
    """Give a client. A cluster started here stops on exit; an existing one is left running."""
    with ExitStack() as stack:
        if not os.environ.get("XVACUBE_DEBUG"):
            stack.enter_context(_quiet_logs())
        if choice.scheduler is not None:
            yield stack.enter_context(_connect(choice.scheduler))
            return
        stack.enter_context(dask.config.set(_LOCAL_CONFIG))
        stack.enter_context(threadpool_limits(limits=1))
        workers = choice.local_workers(cube_bytes)
        processes = choice.processes and workers > 1
        with children_ignore_ctrl_c() if processes else nullcontext():
            cluster = stack.enter_context(_local_cluster(workers, processes))
        yield stack.enter_context(Client(cluster, set_as_default=False))


def _local_cluster(workers: int, processes: bool) -> LocalCluster:
    """Start workers on free loopback ports. With no memory limit they never spill or pause."""
    return LocalCluster(
        n_workers=workers if processes else 1,
        threads_per_worker=1 if processes else workers,
        processes=processes,
        memory_limit=0,
        host="127.0.0.1",
        # The in-process protocol would look up a route to a public address to name itself.
        protocol="tcp://",
        # The scheduler opens an HTTP port even with no dashboard; left alone it takes 8787.
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.WARNING if os.environ.get("XVACUBE_DEBUG") else logging.CRITICAL,
    )


@contextmanager
def _connect(address: str) -> Iterator[Client]:
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        cause = f"{address!r} is not a scheduler's address ({error})"
        problem = Problem("scheduler", None, None, cause, "write it like tcp://127.0.0.1:8786")
        raise InputError([problem]) from error
    except OSError as error:
        raise ConnectionError(f"no Dask scheduler answers at {address}") from error
    try:
        _wait_for_a_worker(client, address)
        check_code(client)
        yield client
    finally:
        with suppress(OSError):  # a lost scheduler does not answer the goodbye either
            client.close()


def _wait_for_a_worker(client: Client, address: str) -> None:
    deadline = time.monotonic() + CONNECT_SECONDS
    while not describe_workers(client):
        if time.monotonic() > deadline:
            raise ConnectionError(f"the Dask scheduler at {address} has no workers")
        time.sleep(0.1)


@contextmanager
def _quiet_logs() -> Iterator[None]:
    """Silence Dask's own log: a failed task reaches the caller as an exception anyway."""
    # This filter stays, as the record comes whenever the garbage collector finds the timer.
    logging.getLogger("asyncio").addFilter(_is_not_abandoned_timer)
    levels = {logger: logger.level for logger in map(logging.getLogger, _LOGGERS)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


def _is_not_abandoned_timer(record: logging.LogRecord) -> bool:
    """Dask's message batcher can leave an expired Tornado timer behind when a cluster closes."""
    error = record.exc_info[1] if record.exc_info else None
    timer = isinstance(error, TimeoutError) and error.args == ("Timeout",)
    return not (timer and record.getMessage().startswith("Future exception was never retrieved"))
