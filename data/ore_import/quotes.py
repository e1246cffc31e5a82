"""ORE's files of quotes and of fixings, whose lines are a date, a name and a value."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path
from typing import Self

from xvacube.data.ore_import.dates import parse_ore_date
from xvacube.data.ore_import.documents import file_content
from xvacube.data.ore_import.notes import Unmapped
from xvacube.data.problems import InputError, Problem

_SEPARATORS = re.compile(r"[,;\s]+")


def dated_values(files: list[Path]) -> Iterator[tuple[date, str, float]]:
    """Every line of some files but the comments. Raises InputError at a bad one."""
    parse_date = cache(parse_ore_date)
    for file in files:
        lines = file_content(file).decode("utf-8-sig", errors="replace").splitlines()
        for row, line in enumerate(map(str.strip, lines), 1):
            if not line or line.startswith("#"):
                continue
            try:
                day, name, value = _SEPARATORS.split(line)[:3]
                entry = parse_date(day), name, float(value)
            except ValueError:
                cause = f"'{line[:80]}' is not a date, a name and a number"
                raise InputError([Problem(str(file), row, None, cause, "Correct it")]) from None
            if math.isfinite(entry[2]):
                yield entry


@dataclass(frozen=True)
class Quotes:
    """One day's values by name. Of two with one name, ORE keeps the first."""

    values: dict[str, float]

    @classmethod
    def read(cls, files: list[Path], day: date) -> Self:
        values: dict[str, float] = {}
        for quoted, name, value in dated_values(files):
            if quoted == day:
                values.setdefault(name, value)
        if not values:
            cause, remedy = f"no quote is dated {day}", "Check asofDate in ore.xml"
            raise InputError([Problem(", ".join(map(str, files)), None, None, cause, remedy)])
        return cls(values)

    def __getitem__(self, name: str) -> float:
        if name not in self.values:
            raise Unmapped(f"the market data has no quote {name}".rstrip())
        return self.values[name]

    def under(self, *prefix: str) -> dict[tuple[str, ...], float]:
        """The quotes whose names start with some parts, by their other parts."""
        start = "/".join(prefix) + "/"
        return {
            tuple(name.removeprefix(start).split("/")): value
            for name, value in self.values.items()
            if name.startswith(start)
        }

    def listed(self, patterns: list[str]) -> dict[str, float]:
        """Those that a curve's configuration lists, where `*` stands for anything."""
        found = {name: self.values[name] for name in patterns if name in self.values}
        for pattern in (own for own in patterns if "*" in own):
            matches = re.compile(".*".join(map(re.escape, pattern.split("*")))).fullmatch
            found |= {name: value for name, value in self.values.items() if matches(name)}
        return found
