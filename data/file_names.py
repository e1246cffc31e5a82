"""Which input each file in a book's folder is, and what to say of those that are none."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import PurePath

from xvacube.data.problems import Findings, Problem, letters, name_some, nearest

FILES = {
    "trades": "trades.csv",
    "legs": "legs.csv",
    "netting_sets": "netting_sets.csv",
    "fixings": "fixings.csv",
    "holidays": "holidays.csv",
    "counterparties": "counterparties.csv",
    "correlations": "correlations.csv",
    "joint_defaults": "joint_defaults.csv",
    "config": "run.toml",
}
"""The files that serve any date, by their field of `BookSource`."""

ORE_FILES = {"trades": "portfolio.xml", "netting_sets": "netting.xml"}
TABLES = (".csv", ".tsv", ".xlsx", ".parquet")
DATED = ("trades", "legs", "netting_sets")
_OTHER_WORKBOOKS = (".xls", ".xlsm", ".xlsb", ".ods", ".numbers")
_OF_OTHER_COMMANDS = ("stress", "history.csv", "estimates.csv")
_NEAR_MISS = 0.8


def is_hidden(name: str) -> bool:
    """Whether a file is hidden, or is a spreadsheet program's lock."""
    return name.startswith((".", "~$"))


def is_unread_table(name: str) -> bool:
    """Whether a file has an extension that tables are saved with, but that is not read."""
    return name.lower().endswith((*_OTHER_WORKBOOKS, ".txt"))


def _role(name: str) -> str | None:
    """The input that a file is, whatever the case, spaces and hyphens of its name."""
    path = PurePath(name.lower())
    for role, ours in FILES.items():
        table = role != "config" and path.suffix in TABLES and letters(path.stem) == letters(role)
        if path.name in (ours, ORE_FILES.get(role)) or (table and not is_hidden(name)):
            return role
    return None


@dataclass(frozen=True)
class Contents:
    """The names in a book's folder. `given` are those of the files that stand in for its own."""

    folder: str
    names: list[str]
    given: frozenset[str]

    def files_of(self, role: str) -> list[str]:
        return [name for name in self.names if _role(name) == role]

    def unreadable(self, role: str) -> str | None:
        """A file named after an input, but in another format or with a second extension."""
        ours = PurePath(FILES[role])
        for name in self._others():
            path = PurePath(name.lower())
            doubled = path.suffix in (*TABLES, ".txt", ".toml") and _role(path.stem) == role
            foreign = is_unread_table(name) and ours.suffix in TABLES
            if doubled or (foreign and letters(path.stem) == letters(ours.stem)):
                return name
        return None

    def report_unread(self, absent: Collection[str], findings: Findings) -> None:
        """Refuse what is plainly meant for an absent input, and warn of every other table."""
        refused = {name: role for role in absent if (name := self.unreadable(role))}
        for name, role in refused.items():
            remedy = f"Rename it {FILES[role]}"
            if name.lower().endswith(_OTHER_WORKBOOKS):
                remedy = f"Save it as {role}.xlsx"
            findings.problems.append(self._about(name, "a file of this name is not read", remedy))
        unknown = []
        for name in (name for name in self._others() if name not in refused):
            if meant := _near_miss(name, absent):
                remedy = f"Rename it {meant} if it is part of the book"
                findings.warnings.append(self._about(name, "not read", remedy))
            elif _is_table(name):
                unknown.append(name)
        if unknown:
            tables = ", ".join(role for role in FILES if role != "config")
            remedy = f"A book's tables are named {tables} and market/YYYY-MM-DD"
            cause = f"these tables are not read: {name_some(unknown)}"
            findings.warnings.append(Problem(self.folder, None, None, cause, remedy))

    def why_no_trades(self) -> tuple[str, str]:
        """The cause and remedy, naming the tables that might be the trades."""
        cause = "the book has no trades.csv"
        tables = [name for name in self._others() if _is_table(name)]
        if not (tables := [name for name in tables if "trade" in name.lower()] or tables):
            return cause, "Add it, or give the trades"
        remedy = "Name the table of trades trades.csv or trades.xlsx"
        return f"{cause} (not read: {name_some(tables)})", remedy

    def why_no_snapshot(self, within: list[str]) -> tuple[str, str]:
        """The same for the market. `within` are the names in its folder."""
        cause = "there is no market snapshot"
        tables = [name for name in self._others() if _is_table(name)]
        likely = [f"market/{name}" for name in within if not is_hidden(name)]
        likely += [name for name in self._others() if "market" in name.lower()]
        if not (names := likely or tables):
            return cause, "Add one as market/YYYY-MM-DD.csv, named after the date of its quotes"
        suffix = own if (own := PurePath(names[0].lower()).suffix) in TABLES else TABLES[0]
        remedy = f"Save the quotes as market/YYYY-MM-DD{suffix}, named after their date"
        return f"{cause} (not read: {name_some(names)})", remedy

    def _others(self) -> list[str]:
        return [
            name
            for name in self.names
            if not (_role(name) or is_hidden(name) or name in (*DATED, "market", *self.given))
            and not name.lower().startswith(_OF_OTHER_COMMANDS)
        ]

    def _about(self, name: str, cause: str, remedy: str) -> Problem:
        return Problem(f"{self.folder}/{name}", None, None, cause, remedy)


def _is_table(name: str) -> bool:
    return name.lower().endswith((*TABLES, *_OTHER_WORKBOOKS))


def _near_miss(name: str, absent: Collection[str]) -> str | None:
    """The name, with the file's own extension if that is read, that it comes close to."""
    suffix = PurePath(name.lower()).suffix
    if suffix == ".toml" and "config" in absent:
        return FILES["config"]
    own = suffix if suffix in TABLES else TABLES[0]
    return nearest(name, (FILES[role].replace(TABLES[0], own) for role in absent), _NEAR_MISS)
