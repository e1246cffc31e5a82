"""A folder on a disk or in an object store, whose passing faults are retried."""

import os
import shutil
import uuid
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from fsspec.core import url_to_fs
from fsspec.implementations.local import LocalFileSystem

from xvacube.data.files.retries import retried

UNCACHED = {"use_listings_cache": False}
"""Other processes write to the store, so a remembered listing would be wrong."""
_REQUESTS = 8


def locate(location: str) -> tuple[Any, str]:
    """The filesystem of a path or URL, and the path in it. `::` in a local path is no chain."""
    return url_to_fs(location, **UNCACHED) if "://" in location else (LocalFileSystem(), location)


def _local_files(folder: str, prefix: str) -> dict[str, int]:
    """A cube has thousands of folders, which fsspec would list several times more slowly."""
    sizes: dict[str, int] = {}
    with suppress(FileNotFoundError, NotADirectoryError), os.scandir(folder) as entries:
        for entry in entries:
            if entry.is_dir():
                sizes |= _local_files(entry.path, f"{prefix}{entry.name}/")
            else:
                with suppress(FileNotFoundError):
                    sizes[prefix + entry.name] = entry.stat().st_size
    return sizes


@dataclass(frozen=True)
class Folder:
    """`url` is an absolute path or an fsspec URL. No name is ever read as a pattern."""

    url: str

    @classmethod
    def at(cls, location: str | os.PathLike[str]) -> Self:
        """A path is made absolute, as workers may have another working folder."""
        text = os.fspath(location)
        if "://" not in text:
            return cls(str(Path(text).expanduser().resolve()))
        filesystem, path = locate(text)
        return cls(path if isinstance(filesystem, LocalFileSystem) else text.rstrip("/"))

    def __truediv__(self, name: str) -> "Folder":
        return Folder(f"{self.url.rstrip('/')}/{name}")

    @property
    def local(self) -> bool:
        return "://" not in self.url

    def _open(self) -> tuple[Any, str]:
        return locate(self.url)

    @retried
    def _entries(self) -> dict[str, dict[str, Any]]:
        filesystem, path = self._open()
        try:
            found = filesystem.ls(path, detail=True)
        except (FileNotFoundError, NotADirectoryError):
            return {}
        inside = (entry for entry in found if entry["name"].strip("/") != path.strip("/"))
        return {entry["name"].rstrip("/").rpartition("/")[2]: entry for entry in inside}

    def names(self) -> list[str]:
        """What the folder holds, sorted; nothing if it does not exist."""
        if not self.local:
            return sorted(self._entries())
        try:  # fsspec's listing stumbles over a file that another process has just renamed
            return sorted(retried(os.listdir)(self.url))
        except (FileNotFoundError, NotADirectoryError):
            return []

    def files(self) -> dict[str, int]:
        """The size of every file at any depth, by its path from here."""
        if self.local:
            return retried(_local_files)(self.url, "")
        filesystem, path = self._open()
        if filesystem.async_impl:
            found = retried(filesystem.find)(path, detail=True)
            inside = (name for name in found if name.startswith(f"{path}/") and name[-1] != "/")
            return {name[len(path) + 1 :]: found[name]["size"] for name in inside}
        sizes: dict[str, int] = {}
        for name, entry in self._entries().items():  # fsspec's own walk hides faults
            if entry["type"] == "directory":
                sizes |= {f"{name}/{inner}": n for inner, n in (self / name).files().items()}
            else:
                sizes[name] = entry["size"]
        return sizes

    @retried
    def read(self, name: str) -> bytes | None:
        """None if there is no such file."""
        filesystem, path = (self / name)._open()
        try:
            return bytes(filesystem.cat_file(path))
        except (FileNotFoundError, NotADirectoryError):
            return None

    @retried
    def write(self, name: str, content: bytes) -> None:
        """The file appears whole or not at all."""
        filesystem, path = (self / name)._prepare()
        if not self.local:
            filesystem.pipe_file(path, content)
            return
        partial = Path(path).with_name(f".{uuid.uuid4().hex}.partial")
        try:
            with partial.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            with suppress(OSError):
                partial.unlink()

    def _prepare(self) -> tuple[Any, str]:
        """Make the parent. An object store needs none, and would make a mistyped bucket."""
        filesystem, path = self._open()
        if not filesystem.async_impl:
            filesystem.makedirs(path.rpartition("/")[0], exist_ok=True)
        return filesystem, path

    @retried
    def delete(self, name: str) -> None:
        """Remove one file, if it is there."""
        filesystem, path = (self / name)._open()
        with suppress(FileNotFoundError):
            filesystem.rm_file(path)

    def remove(self) -> None:
        """Remove the folder with all that it holds, if it is there."""
        filesystem, path = self._open()
        if self.local:
            with suppress(FileNotFoundError):
                retried(shutil.rmtree)(path)
        elif filesystem.async_impl:
            _each(self.delete, self.files())
        else:
            for name, entry in self._entries().items():
                if entry["type"] == "directory":
                    (self / name).remove()
                else:
                    self.delete(name)
            with suppress(OSError):
                filesystem.rmdir(path)

    def copy_to(self, target: "Folder", names: Iterable[str]) -> None:
        """Copy files within one store: as hard links on a disk, and else on the server."""

        @retried
        def copy(name: str) -> None:
            (filesystem, new), old = (target / name)._prepare(), (self / name)._open()[1]
            if self.local:
                with suppress(OSError):  # some disks have no links
                    os.link(old, new)
                    return
            filesystem.cp_file(old, new)

        _each(copy, names)


def _each(action: Callable[[str], None], names: Iterable[str]) -> None:
    with ThreadPoolExecutor(_REQUESTS) as pool:
        list(pool.map(action, names))
