"""The results under one root, a folder a date, each of which appears whole or not at all.

A run works in `.DATE-ID`. Once that is complete, the file `.DATE.next` names it, and from then
on it is the date's result: readers follow the name until the folder has become DATE, and the
next writer finishes a move that was cut short.
"""

import json
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from hashlib import sha256
from pathlib import Path
from typing import Any

from xvacube.data.files.folder import Folder
from xvacube.data.files.leases import lease, try_lease
from xvacube.data.problems import InputError, Problem

FORMAT_VERSION = 1
"""Stamped on the cubes and the manifest. Raise it when an older reader would misread them."""

MANIFEST, CUBES, MARKERS = "manifest.json", "cubes.zarr", ".stages"
_DAY = r"\d{4}-\d\d-\d\d"
_WORK = re.compile(rf"\.({_DAY})-[0-9a-f]{{32}}")


class DamagedResultError(OSError):
    """A result file is not the one that its manifest describes."""


def read_checked(folder: Folder, manifest: dict[str, Any], name: str) -> bytes:
    """A result file, checked against the manifest's SHA-256 of it."""
    content, expected = folder.read(name), manifest.get("files", {}).get(name)
    if expected and (content is None or sha256(content).hexdigest() != expected):
        raise DamagedResultError(
            f"{folder.url}/{name} is missing or has changed since its run. "
            "Open the results again if the date was rerun, or else run it again"
        )
    if content is None:
        raise FileNotFoundError(f"{folder.url} has no {name}")
    return content


def encode_manifest(manifest: dict[str, Any]) -> bytes:
    return (json.dumps(manifest, indent=2) + "\n").encode()


def decode_manifest(content: bytes, folder: Folder) -> dict[str, Any] | None:
    """None if it is not a manifest. Raises InputError for a newer format."""
    try:
        manifest: dict[str, Any] = json.loads(content)
        newer = (found := manifest["format_version"]) > FORMAT_VERSION
    except (ValueError, KeyError, TypeError):
        return None
    if newer:
        cause = f"has format {found}; this xvacube reads up to {FORMAT_VERSION}"
        remedy = "upgrade xvacube, or use a folder with no such results"
        raise InputError([Problem((folder / MANIFEST).url, None, None, cause, remedy)])
    return manifest


class ResultStore:
    """`out` is a path or an fsspec URL."""

    def __init__(self, out: str | os.PathLike[str]) -> None:
        try:
            self.root = Folder.at(out)
        except (ValueError, ImportError) as error:
            remedy = "check the URL; s3:// needs the extra xvacube[s3]"
            problem = Problem(str(out), None, None, f"cannot be opened ({error})", remedy)
            raise InputError([problem]) from error

    def dates(self) -> list[date]:
        """The dates that have a finished result, in order."""
        days = set()
        for name in self.root.names():
            if found := re.fullmatch(rf"({_DAY})|\.({_DAY})\.next", name):
                with suppress(ValueError):
                    days.add(date.fromisoformat(found[1] or found[2]))
        return [day for day in sorted(days) if self.manifest(day) is not None]

    def folder(self, day: date) -> str:
        """Where the date's result is: ROOT/DATE, unless it is still on its way there."""
        return (self._incoming(day) or self.root / str(day)).url

    def manifest(self, day: date) -> dict[str, Any] | None:
        """None if the date has no finished result."""
        folder = Folder(self.folder(day))
        return decode_manifest(folder.read(MANIFEST) or b"", folder)

    def read(self, day: date, name: str) -> bytes:
        """One file of a result. Raises DamagedResultError if it has changed since its run."""
        try:
            return self._read(day, name)
        except (DamagedResultError, FileNotFoundError):
            with lease(self.root, f".{day}"):  # a run may have been replacing it
                return self._read(day, name)

    def _read(self, day: date, name: str) -> bytes:
        if (manifest := self.manifest(day)) is None:
            raise FileNotFoundError(f"{self.root.url} has no finished result for {day}")
        return read_checked(Folder(self.folder(day)), manifest, name)

    def write(self, name: str, content: bytes) -> None:
        """Write a file at the root, whole or not at all."""
        self.root.write(name, content)

    def size(self, day: date) -> int:
        """In bytes, with the cubes."""
        return sum(Folder(self.folder(day)).files().values())

    def drop_cubes(self, day: date) -> None:
        """Keep the result files alone. The manifest then has `"cubes": false`."""
        with self.locked(day):
            if manifest := self.manifest(day):
                folder = self.root / str(day)
                folder.write(MANIFEST, encode_manifest(manifest | {"cubes": False}))
                (folder / MARKERS).remove()
                (folder / CUBES).remove()

    def remove(self, day: date) -> None:
        with self.locked(day):
            self._clear(day)

    def unfinished(self) -> list[str]:
        """The work folders that failed or killed runs left. Those of live runs are not listed."""
        found = []
        for name in self._work_names():
            with try_lease(self.root, name) as abandoned:
                if abandoned and self.root / name != self._incoming(work_date(name)):
                    found.append((self.root / name).url)
        return found

    def remove_unfinished(self) -> None:
        for day in {work_date(name) for name in self._work_names()}:
            with self.locked(day):
                self._remove_abandoned(day)

    def require_writable(self) -> None:
        """Raises InputError for a file or a newer format in the way, or the store's OSError."""
        if self.root.local:
            path = Path(self.root.url)
            existing = next(folder for folder in (path, *path.parents) if folder.exists())
            if not existing.is_dir():
                cause = "is a file, so it cannot hold results"
                raise InputError([Problem(str(existing), None, None, cause, "name a folder")])
        probe = f".{uuid.uuid4().hex}.probe"
        try:
            self.root.write(probe, b"probe")
            self.root.delete(probe)
        except Exception as error:  # each store's library has errors of its own
            message = f"results cannot be written to {self.root.url}"
            reason = getattr(error, "strerror", None) or error
            kind = type(error) if type(error) in (PermissionError, FileNotFoundError) else OSError
            raise kind(f"{message}: {reason}") from error
        self.dates()

    @contextmanager
    def locked(self, day: date) -> Iterator[None]:
        """Keep other writers from a date's result, which is then at ROOT/DATE."""
        with lease(self.root, f".{day}"):
            self._move_in(day)
            yield

    @contextmanager
    def work_folder(self, day: date) -> Iterator[Folder]:
        """A run's own folder. It stays after a failure if it holds a finished stage."""
        name = f".{day}-{uuid.uuid4().hex}"
        work = self.root / name
        with lease(self.root, name):
            try:
                yield work
            finally:
                with suppress(Exception):  # which would hide the run's own error
                    if not (work / MARKERS).names() and work.read(MANIFEST) is None:
                        work.remove()

    def earlier_work(self, day: date) -> list[Folder]:
        """The folders that may hold finished stages of a date."""
        return [self.root / name for name in (str(day), *self._work_names(day))]

    def publish(self, day: date, work: Folder) -> str:
        """Make a complete work folder the date's result, and clear what failed runs left."""
        with self.locked(day):
            self.root.write(f".{day}.next", work.url.rpartition("/")[2].encode())
            self._move_in(day)
            with suppress(OSError):  # the result stands; the next run clears the rest
                self._remove_abandoned(day)
        return (self.root / str(day)).url

    def _incoming(self, day: date) -> Folder | None:
        name = (self.root.read(f".{day}.next") or b"").decode(errors="replace")
        complete = _WORK.fullmatch(name) and (self.root / name).read(MANIFEST)
        return self.root / name if complete else None

    def _move_in(self, day: date) -> None:
        """Safe to repeat from any point at which it was cut short."""
        if self.root.read(f".{day}.next") is None:
            return
        work, folder = self._incoming(day), self.root / str(day)
        if work and work.local:
            earlier = self.root / f".{day}-{uuid.uuid4().hex}"
            with suppress(FileNotFoundError):
                Path(folder.url).rename(earlier.url)
            Path(work.url).rename(folder.url)
        elif work:
            self._clear(day)
            work.copy_to(folder, work.files().keys() - {MANIFEST})
            work.copy_to(folder, [MANIFEST])
        self.root.delete(f".{day}.next")
        if work:
            work.remove()

    def _clear(self, day: date) -> None:
        """The manifest goes first, so that what is left never looks whole."""
        (self.root / str(day)).delete(MANIFEST)
        (self.root / str(day)).remove()

    def _work_names(self, day: date | None = None) -> list[str]:
        names = (name for name in self.root.names() if _WORK.fullmatch(name))
        return [name for name in names if day in (None, work_date(name))]

    def _remove_abandoned(self, day: date) -> None:
        for name in self._work_names(day):
            with try_lease(self.root, name) as abandoned:
                if abandoned:
                    (self.root / name).remove()


def work_date(work: str) -> date:
    """The valuation date of a work folder, given by its name or its URL."""
    return date.fromisoformat(work.rpartition("/")[2][1:11])
