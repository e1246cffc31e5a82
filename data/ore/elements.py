"""XML elements that know their line and whether they were read, so that none is passed over."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import TypeVar
from xml.parsers import expat
from xml.sax.saxutils import escape, quoteattr

_Value = TypeVar("_Value")
_DEEPEST = 32
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_DATE = re.compile(r"(\d{4})[-/.]?(\d\d)[-/.]?(\d\d)", re.ASCII)
_DAY_FIRST = re.compile(r"(\d\d)[-/.](\d\d)[-/.](\d{4})", re.ASCII)
_YEARS = range(1905, 2196)  # QuantLib's range, less room for lags and rolls
_FLAGS = {"true": True, "y": True, "yes": True, "1": True}
_FLAGS |= {"false": False, "n": False, "no": False, "0": False}
UNSUPPORTED = "Remove it if it is not meant; docs/ore.md lists what is read"


class Refusal(Exception):
    """Something at an element that the tables cannot say."""

    def __init__(self, at: "Element", cause: str, remedy: str = UNSUPPORTED) -> None:
        super().__init__(cause)
        self.line, self.tag, self.cause, self.remedy = at.line, at.tag, cause, remedy


@dataclass(slots=True)
class Element:
    """An absent element reads as an empty one, on its parent's line."""

    tag: str
    line: int
    attributes: dict[str, str] = field(default_factory=dict)
    text: str = ""
    children: list["Element"] = field(default_factory=list)
    read: bool = False

    def __bool__(self) -> bool:
        return bool(self.text) or any(self.children)

    def __getitem__(self, tag: str) -> "Element":
        found = self.all(tag)
        if len(found) > 1:
            raise Refusal(found[1], "more than one is not supported here", "Keep one")
        return found[0] if found else Element(tag, self.line)

    def all(self, tag: str) -> list["Element"]:
        found = [child for child in self.children if child.tag == tag]
        for child in found:
            child.read = True
        return found

    def attribute(self, name: str) -> "Element":
        """Take an attribute, as an element that holds its text."""
        return Element(self.tag, self.line, text=self.attributes.pop(name, "").strip())

    def skip(self, *tags: str) -> None:
        """Accept whatever these children hold."""
        self.children = [child for child in self.children if child.tag not in tags]

    def parsed(self, parse: Callable[[str], _Value], default: str = "") -> _Value:
        if not (self.text or default):
            raise Refusal(self, "it is missing or empty", "Give it")
        try:
            return parse(self.text or default)
        except ValueError as error:
            raise Refusal(self, str(error), "Correct it") from None

    def word(self) -> str:
        return self.parsed(str)

    def number(self, default: str = "") -> float:
        return self.parsed(_parse_number, default)

    def positive(self) -> float:
        if (number := self.number()) <= 0:
            raise Refusal(self, f"{self.text} is not above zero", "Correct it")
        return number

    def day(self) -> date:
        return self.parsed(parse_day)

    def flag(self, default: str = "") -> bool:
        return self.choice(_FLAGS, default)

    def choice(self, meanings: Mapping[str, _Value], default: str = "") -> _Value:
        text = self.parsed(str, default)
        for name, meaning in meanings.items():
            if name.lower() == text.lower():
                return meaning
        raise Refusal(self, f"'{text}' is not supported", f"Use one of: {', '.join(meanings)}")

    def only(self, **neutral: str | float) -> None:
        """Accept each of these children if it is empty or has the one value that we support."""
        for tag, value in neutral.items():
            child = self[tag]
            if isinstance(value, str) and child.text:
                child.choice({value: value})
            elif child.text and value != (
                child.flag() if isinstance(value, bool) else child.number()
            ):
                raise Refusal(child, f"'{child.text}' is not supported, only {str(value).lower()}")

    def without(self, *tags: str) -> None:
        """Refuse these children, which are supported elsewhere."""
        for child in filter(None, map(self.__getitem__, tags)):
            raise Refusal(child, f"it is not supported in this kind of {self.tag}")

    def markup(self) -> str:
        """As XML on one line, if nothing has been taken from it yet."""
        attributes = "".join(f" {name}={quoteattr(own)}" for name, own in self.attributes.items())
        inner = escape(self.text) + "".join(child.markup() for child in self.children)
        return f"<{self.tag}{attributes}>{inner}</{self.tag}>"

    def unread(self) -> Iterator[Refusal]:
        """A refusal for each element or attribute below that holds something and was not read."""
        for child in self.children:
            if child.read:
                for name in filter(child.attributes.get, child.attributes):
                    yield Refusal(child, f"the attribute {name} is not supported")
                yield from child.unread()
            elif child or child.attributes:
                yield Refusal(child, f"this element of {self.tag} is not supported")


def _parse_number(text: str) -> float:
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise ValueError(f"'{text}' is not a number")
    return float(text)


def parse_day(text: str) -> date:
    """The year comes first or last. ORE never reads the month first."""
    if match := _DATE.fullmatch(text):
        day = date(*map(int, match.groups()))
    elif match := _DAY_FIRST.fullmatch(text):
        day = date(*map(int, reversed(match.groups())))
    else:
        raise ValueError(f"'{text}' is not a date like 2026-06-30 or 20260630")
    if day.year not in _YEARS:
        raise ValueError(f"{day} is outside the years {_YEARS[0]} to {_YEARS[-1]}")
    return day


def parse_records(content: bytes, root: str, take: Callable[[Element], None]) -> None:
    """Hand over each child of the root as it ends. With no DOCTYPE there are no entities."""
    parser = expat.ParserCreate()
    parser.buffer_text = True
    stack: list[Element] = []

    def here(tag: str) -> Element:
        return Element(tag, parser.CurrentLineNumber)

    def doctype(*_: object) -> None:
        raise Refusal(here("DOCTYPE"), "no DOCTYPE or entity is read", "Remove it")

    def start(tag: str, attributes: dict[str, str]) -> None:
        if not stack and tag != root:
            raise Refusal(here(tag), f"the outermost element is not {root}", "Give ORE's file")
        if len(stack) > _DEEPEST:
            raise Refusal(here(tag), "the elements nest too deeply", "Give ORE's file")
        stack.append(Element(tag, parser.CurrentLineNumber, attributes))

    def characters(text: str) -> None:
        if len(stack) > 1:
            stack[-1].text += text

    def end(_: str) -> None:
        element = stack.pop()
        element.text = element.text.strip()
        if len(stack) == 1:
            take(element)
        elif stack:
            stack[-1].children.append(element)

    parser.StartDoctypeDeclHandler = doctype
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = characters
    try:
        parser.Parse(content, True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise Refusal(here(""), f"this is not valid XML ({error})", "Correct it") from None
