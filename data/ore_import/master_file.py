"""ore.xml: the date, the analytics that ran, and where the other files are."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Self

from xvacube.data.ore.elements import Element
from xvacube.data.ore_import.dates import parse_ore_date
from xvacube.data.ore_import.documents import Node, read_document
from xvacube.data.problems import InputError, Problem


@dataclass(frozen=True)
class MasterFile:
    """`sections` has `setup`, `markets` and each active analytic, by its type."""

    file: Path
    sections: dict[str, Node]
    inputs: Path
    outputs: Path

    @classmethod
    def read(cls, file: Path, outputs: Path | None) -> Self:
        """`outputs` stands in for the file's `outputPath`. Raises InputError."""
        if file.is_dir():
            remedy = "Give the file that ORE was run with, such as Input/ore.xml"
            raise InputError([Problem(str(file), None, None, "this is a folder", remedy)])
        root = read_document([file], "ORE")
        sections = {"setup": root["Setup"], "markets": root["Markets"]}
        for analytic in root.all("Analytics/Analytic"):
            if _parameter(analytic, "active").flag():
                sections[analytic.attribute("type")] = analytic
        given = [
            _path(_parameter(root["Setup"], name).text) for name in ("inputPath", "outputPath")
        ]
        start = _starting_folder(file, given[0])
        inputs = start / given[0] if (start / given[0]).is_dir() else file.parent
        return cls(file, sections, inputs, outputs or start / given[1])

    @property
    def day(self) -> date:
        return self.parameter("setup", "asofDate").parsed(parse_ore_date)

    def parameter(self, section: str, name: str) -> Node:
        """Empty if it is not given, or its analytic is not active."""
        absent = Node(str(self.file), Element(section, 1))
        return _parameter(self.sections.get(section, absent), name)

    def files(self, section: str, name: str) -> list[Path]:
        """The input files that a parameter lists."""
        names = self.parameter(section, name).text.replace(";", ",").split(",")
        return [self.inputs / _path(own.strip()) for own in names if own.strip()]

    def required_files(self, name: str) -> list[Path]:
        """Those of a parameter of the set-up without which there is no book."""
        self.parameter("setup", name).parsed(str)
        return self.files("setup", name)

    def report(self, analytic: str) -> Path | None:
        """The file that an active analytic wrote, if it is there."""
        file = self.outputs / (self.parameter(analytic, "outputFileName").text or f"{analytic}.csv")
        return file if analytic in self.sections and file.is_file() else None

    def configuration(self, purpose: str) -> str:
        """The market configuration for `pricing`, `simulation` or a calibration."""
        return self.parameter("markets", purpose).text or "default"


def _parameter(section: Node, name: str) -> Node:
    named = (own.element for own in section.all("Parameter") if own.attribute("name") == name)
    return Node(section.file, replace(next(named, Element(name, section.element.line)), tag=name))


def _path(text: str) -> Path:
    return Path(text.replace("\\", "/"))


def _starting_folder(file: Path, inputs: Path) -> Path:
    """Where ORE was started, which its relative paths count from.

    It is the nearest folder above ore.xml from which `inputPath` leads to a folder, and for
    choice back to ore.xml's own.
    """
    own = file.absolute().parent
    above = [own, *own.parents]
    leads_back = (start for start in above if (start / inputs).resolve() == own.resolve())
    leads_on = (start for start in above if (start / inputs).is_dir())
    if inputs.is_absolute():
        return own.parent
    return next(leads_back, None) or next(leads_on, own.parent)
