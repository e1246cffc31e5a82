"""Waits on a cluster without hanging. Dask itself waits for ever on a silent or an empty one."""

import asyncio
import concurrent.futures
import queue
from collections.abc import Awaitable, Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

from distributed import Client, Future

Answer = TypeVar("Answer")

# How long a scheduler may be silent, or have no workers, before the run gives up.
PATIENCE_SECONDS = 60
_CANCELLED = (asyncio.CancelledError, concurrent.futures.CancelledError)
_REPEAT = "then repeat the command, which keeps the finished stages"


def ask(client: Client, question: Callable[[], Awaitable[Answer]]) -> Answer:
    """Call a method of the client or its scheduler. Raises ConnectionError if none answers."""
    if client.status != "running":
        raise _lost()

    def while_connected() -> Awaitable[Answer]:
        if client.scheduler is None:
            raise _lost()
        return question()

    answer = _start(client, while_connected)
    try:
        return answer.result(PATIENCE_SECONDS)
    except (OSError, *_CANCELLED) as error:
        raise _lost() from error
    finally:
        answer.cancel()


def describe_workers(client: Client) -> dict[str, dict[str, Any]]:
    """By address, each worker's `name`, `nthreads` and `memory_limit` (bytes; 0 for none)."""
    # `Client.scheduler_info` would wait for ever on a silent scheduler.
    scheduler: Any = client.scheduler
    return ask(client, lambda: scheduler.identity(n_workers=-1))["workers"]


def outcomes(client: Client, futures: Sequence[Future[Answer]]) -> Iterator[tuple[int, Answer]]:
    """Each task's position and result, as it finishes. A task's error is raised here."""
    finished: queue.SimpleQueue[concurrent.futures.Future[Answer]] = queue.SimpleQueue()
    fetches = {_start(client, partial(_result, future)): n for n, future in enumerate(futures)}
    for fetch in fetches:
        fetch.add_done_callback(finished.put)
    try:
        for _ in futures:
            fetch = _next_finished(client, finished)
            yield fetches[fetch], fetch.result()
    except _CANCELLED as error:
        raise _lost() from error
    finally:
        for fetch in fetches:
            fetch.cancel()


def _next_finished(client: Client, finished: queue.SimpleQueue[Answer]) -> Answer:
    seconds_without_workers = 0
    while seconds_without_workers < PATIENCE_SECONDS:
        try:
            return finished.get(timeout=1)
        except queue.Empty:
            working = ask(client, client.nthreads)
            seconds_without_workers = 0 if working else seconds_without_workers + 1
    raise ConnectionError(
        f"the Dask cluster has had no workers for {PATIENCE_SECONDS} seconds. Start some, {_REPEAT}"
    )


async def _result(future: Future[Answer]) -> Answer:
    try:
        return await future
    except OSError as error:
        if future.status == "error":
            raise
        raise _lost() from error


def _start(
    client: Client, call: Callable[[], Awaitable[Answer]]
) -> concurrent.futures.Future[Answer]:
    """Make the call on the client's event loop, where its methods do not block."""

    async def awaited() -> Answer:
        return await call()

    loop: Any = client.loop
    return asyncio.run_coroutine_threadsafe(awaited(), loop.asyncio_loop)


def _lost() -> ConnectionError:
    return ConnectionError(
        f"the Dask scheduler was lost, or cancelled the run. See that it is running, {_REPEAT}"
    )
