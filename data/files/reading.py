"""Bytes and folder listings, from a local path or any fsspec URL."""

import codecs
import os
from contextlib import suppress
from hashlib import sha256
from pathlib import PurePath

from xvacube.data.files.folder import locate
from xvacube.data.files.retries import retried
from xvacube.data.limits import MOST_FILE_BYTES
from xvacube.data.problems import Findings, InputError, Problem

Location = str | os.PathLike[str]


def read_bytes(location: Location, role: str, findings: Findings) -> bytes | None:
    """A file's content, with its hash recorded under `role`. None if it cannot be read."""
    file = os.fspath(location)
    try:
        filesystem, path = locate(file)
        if (size := retried(filesystem.size)(path) or 0) > MOST_FILE_BYTES:
            cause = f"the file has {size:,} bytes, and the limit is {MOST_FILE_BYTES:,}"
            raise InputError(
                [Problem(file, None, None, cause, "Check the path, or split the book")]
            )
        content: bytes = retried(filesystem.cat_file)(path)
    except (OSError, ValueError, ImportError) as error:
        reason = getattr(error, "strerror", None) or error
        missing = isinstance(error, FileNotFoundError)
        cause = "there is no such file" if missing else f"the file cannot be read ({reason})"
        findings.problems.append(Problem(file, None, None, cause, "Check the path"))
        return None
    findings.hashes[role] = sha256(content).hexdigest()
    return content


def read_text(location: Location, role: str, findings: Findings) -> str | None:
    """A file's text, with its hash and bytes recorded under `role`. None if it cannot be read."""
    if (content := read_bytes(location, role, findings)) is None:
        return None
    findings.inputs[role] = content
    return decode(content, os.fspath(location), findings)


def decode(content: bytes, file: str, findings: Findings) -> str | None:
    """UTF-8, UTF-16 or UTF-32; failing those Windows-1252, with a warning that shows a word."""
    encoding, fault = _encoding(content), 0
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        text, fault = "\0", error.start
        if encoding == "utf-8" and content.decode(errors="ignore").isascii():
            with suppress(UnicodeDecodeError):
                text = content.decode("cp1252")
    if "\0" in text:
        row = content.count(b"\n", 0, fault or max(content.find(b"\0"), 0)) + 1
        cause = "this is not UTF-8, UTF-16 or Windows-1252 text"
        remedy = "Save it as UTF-8, or a workbook as .xlsx with no password"
        findings.problems.append(Problem(file, row, None, cause, remedy))
        return None
    if fault:
        near = " ".join(text[max(fault - 10, 0) : fault + 10].split())
        cause, remedy = f"read as Windows-1252: '{near}'", "Save it as UTF-8 if that looks wrong"
        findings.warnings.append(Problem(file, text.count("\n", 0, fault) + 1, None, cause, remedy))
    return text.lstrip("\ufeff").removesuffix("\x1a")


def _encoding(content: bytes) -> str:
    """From the byte-order mark, or from the zero bytes of UTF-16 without one."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if content[1:4:2] == b"\0\0":
        return "utf-16-le"
    return "utf-16-be" if content[0:3:2] == b"\0\0" else "utf-8"


def list_folder(folder: str) -> list[str] | None:
    """The names in a folder, sorted. None if it is not a folder.

    Raises OSError if the store stays out of reach, which must not pass for an empty folder.
    """
    try:
        filesystem, path = locate(folder)
        if retried(filesystem.info)(path)["type"] != "directory":
            return None
        entries = retried(filesystem.ls)(path, detail=False)
        return sorted(PurePath(entry).name for entry in entries)
    except (FileNotFoundError, NotADirectoryError, ValueError, ImportError):
        return None
