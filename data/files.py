"""Bytes and folder listings, from a local path or any fsspec URL."""

import os
from hashlib import sha256
from pathlib import PurePath

from fsspec.core import url_to_fs

from xvacube.data.folder import UNCACHED
from xvacube.data.problems import Findings, Problem
from xvacube.data.retries import retried

Location = str | os.PathLike[str]


def read_text(location: Location, role: str, findings: Findings) -> str | None:
    """A UTF-8 file's text, with its hash recorded under `role`. None if it cannot be read."""
    file = os.fspath(location)
    try:
        filesystem, path = url_to_fs(file, **UNCACHED)
        content: bytes = retried(filesystem.cat_file)(path)
    except (OSError, ValueError, ImportError) as error:
        reason = getattr(error, "strerror", None) or error
        missing = isinstance(error, FileNotFoundError)
        cause = "there is no such file" if missing else f"the file cannot be read ({reason})"
        findings.problems.append(Problem(file, None, None, cause, "Check the path"))
        return None
    findings.hashes[role] = sha256(content).hexdigest()
    findings.inputs[role] = content
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        fault = error.start
    else:
        if (fault := content.find(b"\0")) < 0:
            return text
    row = content.count(b"\n", 0, fault) + 1
    findings.problems.append(Problem(file, row, None, "this is not UTF-8 text", "Save it as UTF-8"))
    return None


def list_folder(folder: str) -> list[str] | None:
    """The names in a folder, sorted. None if it is not a folder.

    Raises OSError if the store stays out of reach, which must not pass for an empty folder.
    """
    try:
        filesystem, path = url_to_fs(folder, **UNCACHED)
        if retried(filesystem.info)(path)["type"] != "directory":
            return None
        entries = retried(filesystem.ls)(path, detail=False)
        return sorted(PurePath(entry).name for entry in entries)
    except (FileNotFoundError, NotADirectoryError, ValueError, ImportError):
        return None
