"""The Dask cluster that a run uses: an existing one, or a private one on this machine."""

import asyncio
import logging
import os
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from typing import Any

import dask.config
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster
from threadpoolctl import threadpool_limits

from xvacube.data.problems import InputError, Problem
from xvacube.pipeline.cluster.fork_server import fork_settings
from xvacube.pipeline.cluster.interrupts import children_ignore_ctrl_c
from xvacube.pipeline.cluster.private_client import PrivateClient
from xvacube.pipeline.cluster.process_change import ProcessChange
from xvacube.pipeline.cluster.variables import variables_kept
from xvacube.pipeline.cluster.watch import describe_workers
from xvacube.pipeline.cluster.worker_checks import check_code

# Below this size of cubes, further workers take longer to start than they save.
SMALL_RUN_BYTES = 2**30
CONNECT_SECONDS = 10

Scheduler = str | Client
"""An existing cluster: its scheduler's address, or the user's own client of it."""

_LOGGERS = ("distributed", "distributed.client", "distributed.gc", "tornado.application")
_LARGE_GRAPH = "distributed.admin.large-graph-warning-threshold"
_LOCAL_CONFIG: dict[str, Any] = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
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
    scheduler: Scheduler | None = None
    processes: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.scheduler, str | None):
            _check_client(self.scheduler)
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


def _check_client(client: object) -> None:
    if not isinstance(client, Client):
        cause = f"a value of type {type(client).__name__} is not an address or a Dask client"
        remedy = "give text like tcp://127.0.0.1:8786, or a distributed.Client"
    elif client.status in ("closing", "closed"):
        cause, remedy = "the Dask client is closed", "give an open one, or its scheduler's address"
    elif client.status == "newly-created" or client.asynchronous:
        cause = "the Dask client is asynchronous"
        remedy = "give one made without asynchronous=True, or its scheduler's address"
    else:
        return
    raise InputError([Problem("scheduler", None, None, cause, remedy)])


class Cluster(ExitStack):
    """The Dask cluster of one or more runs, opened when first needed and again after a close.

    `fault` is the error of the last attempt to open it, if that failed.
    """

    def __init__(self, choice: ClusterChoice) -> None:
        super().__init__()
        self._choice = choice
        self._client: Client | None = None
        self.fault: Exception | None = None

    def client(self, cube_bytes: int) -> Client:
        """A private cluster that this call starts is sized for cubes of `cube_bytes`."""
        if self._client is None:
            try:
                self._client = self.enter_context(open_cluster(self._choice, cube_bytes))
            except Exception as error:
                self.fault = error
                raise
            self.fault = None
            self.callback(setattr, self, "_client", None)
        return self._client


@contextmanager
def open_cluster(choice: ClusterChoice, cube_bytes: int) -> Iterator[Client]:
    """Give a client. A cluster started here stops on exit; an existing one is left running.

    A user's own client is checked as an address is, and stays open.
    Dask's configuration and log levels are as they were once the last open cluster has closed.
    """
    with ExitStack() as stack:
        stack.enter_context(_QUIET_DASK)
        if isinstance(choice.scheduler, Client):
            _check_workers(choice.scheduler, "the client's Dask scheduler")
            yield choice.scheduler
            return
        if choice.scheduler is not None:
            client = stack.enter_context(_connect(choice.scheduler))
        else:
            stack.enter_context(_LOCAL_SETTINGS)
            workers = choice.local_workers(cube_bytes)
            processes = choice.processes and workers > 1
            with children_ignore_ctrl_c() if processes else nullcontext():
                cluster = stack.enter_context(_local_cluster(workers, processes))
            client = stack.enter_context(PrivateClient(cluster))
        own_loop: Any = client.loop
        own_loop.asyncio_loop.set_exception_handler(_ignore_abandoned_timer)
        yield client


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
        silence_logs=_log_level() if processes else False,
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
        _check_workers(client, f"the Dask scheduler at {address}")
        yield client
    finally:
        with suppress(OSError):  # a lost scheduler does not answer the goodbye either
            client.close()


def _check_workers(client: Client, scheduler: str) -> None:
    """Wait for a first worker, and refuse any with other code."""
    deadline = time.monotonic() + CONNECT_SECONDS
    while not describe_workers(client):
        if time.monotonic() > deadline:
            raise ConnectionError(f"{scheduler} has no workers")
        time.sleep(0.1)
    check_code(client)


def _log_level() -> int:
    """Dask's own log is not shown: a failed task reaches the caller as an exception anyway."""
    return logging.WARNING if os.environ.get("XVACUBE_DEBUG") else logging.CRITICAL


@contextmanager
def _quiet_dask() -> Iterator[None]:
    with ExitStack() as undo:
        undo.enter_context(dask.config.set({_LARGE_GRAPH: "1TB"}))
        for logger in map(logging.getLogger, _LOGGERS):
            undo.callback(logger.setLevel, logger.level)
            logger.setLevel(_log_level())
        yield


@contextmanager
def _local_settings() -> Iterator[None]:
    # Dask sets the variables of its worker processes in this one, and leaves them set.
    spawned = dask.config.get("distributed.nanny.pre-spawn-environ")
    with (
        variables_kept(["PYTHONHASHSEED", "__DASK_PARENT_PID", *spawned]),
        dask.config.set(_LOCAL_CONFIG | fork_settings()),
        ThreadPoolExecutor(1) as owner,  # only the thread that limits OpenBLAS can lift the limit
    ):
        limits = owner.submit(threadpool_limits, limits=1).result()
        try:
            yield
        finally:
            owner.submit(limits.__exit__, None, None, None).result()


_QUIET_DASK, _LOCAL_SETTINGS = ProcessChange(_quiet_dask), ProcessChange(_local_settings)


def _ignore_abandoned_timer(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """Dask's message batcher can leave an expired Tornado timer behind when a cluster closes."""
    error = context.get("exception")
    timer = isinstance(error, TimeoutError) and error.args == ("Timeout",)
    if not (timer and context["message"].startswith("Future exception was never retrieved")):
        loop.default_exception_handler(context)
