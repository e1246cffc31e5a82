"""Refuses an existing cluster whose workers have other code or cannot use the store."""

import asyncio
import hashlib
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from importlib.resources import files
from pathlib import Path
from typing import Any

from distributed import Client, Worker

from xvacube.data.files.folder import locate
from xvacube.data.problems import InputError, Problem
from xvacube.pipeline.cluster.private_client import PrivateClient
from xvacube.pipeline.cluster.watch import ask, describe_workers

_PACKAGE = "xvacube"
_WORKER_LAYERS = ("data", "pipeline", "pricing")
_STORE_SECONDS = 30


@cache
def installed_code() -> str:
    """The version, and a digest of the source, as two checkouts can share a version number."""
    digest = hashlib.sha256()
    for layer in _WORKER_LAYERS:
        for path in sorted(Path(str(files(f"{_PACKAGE}.{layer}"))).rglob("*.py")):
            digest.update(path.read_text(encoding="utf-8").encode())
    return f"{version(_PACKAGE)} (source {digest.hexdigest()[:8]})"


def require_code(wanted: str) -> None:
    """Called by each task, for a worker that joined after the cluster was checked."""
    if (found := installed_code()) != wanted:
        cause = f"has {_PACKAGE} {found}, and the run has {wanted}"
        raise InputError([Problem("a worker that joined late", None, None, cause, _install())])


def check_code(client: Client) -> None:
    """Raise InputError, with each worker that lacks this package or has another version."""
    # The standard library's function goes first, as any worker can load it.
    for question, arguments in ((version, (_PACKAGE,)), (installed_code, ())):
        wanted = question(*arguments)
        answers = _ask_workers(client, question, *arguments)
        causes = {w: _difference(found, wanted) for w, found in answers.items() if found != wanted}
        _refuse(client, causes, _install())
    try:
        ask(client, lambda: client.run_on_scheduler(version, _PACKAGE))
    except PackageNotFoundError as error:
        cause = f"does not have {_PACKAGE}, which it needs to read the tasks"
        raise InputError([Problem("the scheduler", None, None, cause, _install())]) from error


def check_store(client: Client, folder: str, argument: str) -> None:
    """Raise InputError, with each worker that cannot read and write in this path or URL.

    The client leaves a token there. Each worker reads it and writes it to a file of its own,
    which the client reads back, so a worker's private folder of the same name does not pass.
    `argument` is the one by which the user can choose another folder.
    """
    if isinstance(client, PrivateClient):
        return
    token = uuid.uuid4().hex
    url = f"{folder.rstrip('/')}/.token-{uuid.uuid4().hex}"
    filesystem, path = locate(url)
    filesystem.pipe_file(path, token.encode())
    written, causes = [path], {}
    try:
        for worker, answer in _ask_workers(client, _answer_token, url).items():
            if isinstance(answer, BaseException):
                causes[worker] = f"cannot read and write in {folder} ({_describe(answer)})"
                continue
            written.append(path + answer)
            try:
                seen = filesystem.cat_file(path + answer)
            except FileNotFoundError:
                seen = b""
            if seen != token.encode():
                causes[worker] = f"writes to a copy of {folder} that this machine does not see"
    finally:
        for name in written:
            with suppress(OSError):
                filesystem.rm_file(name)
    remedy = "give every worker the same mount or the store's credentials"
    _refuse(client, causes, f"{remedy}, or choose another `{argument}`")


async def _answer_token(url: str, dask_worker: Worker) -> str:
    """Copy the token, off the worker's event loop, and return the suffix of the copy's name."""
    suffix = f"-{dask_worker.id}"

    def copy() -> None:
        filesystem, path = locate(url)
        filesystem.pipe_file(path + suffix, filesystem.cat_file(path))

    await asyncio.wait_for(asyncio.to_thread(copy), _STORE_SECONDS)
    return suffix


def _ask_workers(client: Client, question: Callable[..., Any], *arguments: str) -> dict[str, Any]:
    return ask(client, lambda: client.run(question, *arguments, on_error="return"))


def _refuse(client: Client, causes: Mapping[str, str], remedy: str) -> None:
    """A worker that has left the cluster since it was asked is no reason to refuse."""
    problems = [
        Problem(_name(address, worker["name"]), None, None, causes[address], remedy)
        for address, worker in describe_workers(client).items()
        if address in causes
    ]
    if problems:
        raise InputError(problems)


def _name(address: str, name: object) -> str:
    return f"worker {address}" if name == address else f"worker {name} at {address}"


def _difference(found: str | BaseException, wanted: str) -> str:
    if isinstance(found, PackageNotFoundError):
        return f"does not have {_PACKAGE}"
    if isinstance(found, BaseException):
        return f"cannot load {_PACKAGE} ({_describe(found)})"
    return f"has {_PACKAGE} {found}, and the run has {wanted}"


def _describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def _install() -> str:
    return f"install the same build of {_PACKAGE} there as here, and restart it"
