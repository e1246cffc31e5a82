"""Locks between processes that share a store. A dead process does not keep one."""

import fcntl
import os
import random
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from xvacube.data.files.folder import Folder

LEASE_SECONDS = 60.0
"""How long a lease in an object store outlives its holder. Clocks must agree well within it."""


@contextmanager
def try_lease(root: Folder, name: str) -> Iterator[bool]:
    """Hold the lease of this name unless another does, and say which."""
    place = root / f"{name}.lock"
    with _file_lock(Path(place.url)) if root.local else _renewed_claim(place) as held:
        yield held


@contextmanager
def lease(root: Folder, name: str) -> Iterator[None]:
    """Wait for the lease of this name, and hold it."""
    while True:
        with try_lease(root, name) as held:
            if held:
                yield
                return
        time.sleep(random.uniform(0.05, 0.5))


@contextmanager
def _file_lock(path: Path) -> Iterator[bool]:
    """The kernel frees the lock when its process ends."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("ab") as file, ExitStack() as release:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The holder before may have removed the file since it was opened.
            held = os.path.samestat(os.fstat(file.fileno()), path.stat())
        except (BlockingIOError, FileNotFoundError):
            held = False
        if held:
            release.callback(path.unlink, missing_ok=True)
        yield held


@contextmanager
def _renewed_claim(claims: Folder) -> Iterator[bool]:
    """Each contender writes its claim and then looks for others, so at most one finds none."""
    own, done = uuid.uuid4().hex, threading.Event()

    def claim() -> None:
        claims.write(own, str(time.time() + LEASE_SECONDS).encode())

    def renew() -> None:
        while not done.wait(LEASE_SECONDS / 6):
            with suppress(Exception):  # the holder meets the same fault, and reports it
                claim()

    claim()
    renewal = threading.Thread(target=renew, daemon=True)
    renewal.start()
    try:
        yield not any(_stands(claims, other) for other in claims.names() if other != own)
    finally:
        done.set()
        renewal.join()
        with suppress(Exception):  # it runs out by itself
            claims.delete(own)


def _stands(claims: Folder, name: str) -> bool:
    if float(claims.read(name) or 0) > time.time():
        return True
    claims.delete(name)
    return False
