"""ORE's configuration files, as trees whose faults name their file and line."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from xvacube.data.files.reading import read_bytes
from xvacube.data.ore.elements import Element, Refusal, parse_records
from xvacube.data.problems import Findings, InputError, Problem

_Value = TypeVar("_Value")
_COMMENT = re.compile(rb"<!--.*?-->", re.DOTALL)


@dataclass(frozen=True)
class Node:
    """An element of a file. An absent one reads as empty, and is false."""

    file: str
    element: Element

    def __bool__(self) -> bool:
        return bool(self.element)

    def __getitem__(self, path: str) -> "Node":
        """The first element at a path such as `Volatility/Calibrate`."""
        absent = Element(path.rpartition("/")[2], self.element.line)
        return next(iter(self.all(path)), Node(self.file, absent))

    @property
    def tag(self) -> str:
        return self.element.tag

    @property
    def text(self) -> str:
        return self.element.text

    def attribute(self, *names: str) -> str:
        """The first of these attributes that is filled."""
        return next(filter(None, map(self.element.attributes.get, names)), "").strip()

    def all(self, path: str) -> list["Node"]:
        """Every element at a path, in which `*` is any tag."""
        found = [self.element]
        for tag in path.split("/"):
            found = [child for own in found for child in own.children if tag in ("*", child.tag)]
        return [Node(self.file, element) for element in found]

    def descendants(self) -> Iterator["Node"]:
        for child in self.all("*"):
            yield child
            yield from child.descendants()

    def words(self) -> list[str]:
        """The items of a list with commas."""
        return [word for part in self.text.split(",") if (word := part.strip())]

    def parsed(self, parse: Callable[[str], _Value], default: str = "") -> _Value:
        return self._checked(lambda: self.element.parsed(parse, default))

    def number(self, default: str = "") -> float:
        return self._checked(lambda: self.element.number(default))

    def numbers(self) -> list[float]:
        """Those of a list with commas."""
        items = (Element(self.tag, self.element.line, text=word) for word in self.words())
        return [Node(self.file, item).number() for item in items]

    def flag(self, default: str = "N") -> bool:
        return self._checked(lambda: self.element.flag(default))

    def _checked(self, read: Callable[[], _Value]) -> _Value:
        try:
            return read()
        except Refusal as refusal:
            raise _error(self.file, refusal) from None


def file_content(file: Path) -> bytes:
    """Raises InputError if the file cannot be read."""
    findings = Findings()
    if (content := read_bytes(file, "", findings)) is None:
        raise InputError(findings.problems)
    return content


def read_document(files: list[Path], root: str) -> Node:
    """The elements of some files under one root; with no files, an empty one."""
    whole = Element(root, 1)
    for file in files:
        try:
            parse_records(file_content(file), root, whole.children.append)
        except Refusal as refusal:
            raise _error(str(file), refusal) from None
    return Node(", ".join(map(str, files)), whole)


def _error(file: str, refusal: Refusal) -> InputError:
    return InputError([Problem(file, refusal.line, refusal.tag, refusal.cause, refusal.remedy)])


def joined_content(files: list[Path], root: str) -> bytes:
    """One file as it is, or what several hold under one root. They must have been read before."""
    contents = [file_content(file) for file in files]
    if len(contents) == 1:
        return contents[0]
    inner = re.compile(rf"<{root}\b[^>]*(?<!/)>(.*)</{root}\s*>".encode(), re.DOTALL)
    bodies = [match[1] for own in contents if (match := inner.search(_COMMENT.sub(b"", own)))]
    return b"".join([f"<{root}>".encode(), *bodies, f"</{root}>\n".encode()])
