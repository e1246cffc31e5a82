"""What an import has to say of each thing that it did not carry over as it was."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Status = Literal["supply", "differs", "left out"]
HEADINGS: dict[Status, str] = {
    "supply": "You must supply",
    "differs": "Carried over with a difference",
    "left out": "Not carried over",
}


class Note(NamedTuple):
    status: Status
    subject: str
    detail: str

    def __str__(self) -> str:
        return f"{self.subject}: {self.detail}."


class Unmapped(Exception):
    """One item of ORE's has no counterpart, for the reason given. The import goes on."""


@dataclass(frozen=True)
class Notes:
    """Each note once, in the order of its making."""

    made: list[Note] = field(default_factory=list)

    def add(self, status: Status, subject: str, detail: str) -> None:
        if (note := Note(status, subject, detail)) not in self.made:
            self.made.append(note)

    @contextmanager
    def or_supply(self, subject: str, remedy: str) -> Iterator[None]:
        """If the block finds its item unmapped, the user is asked for it."""
        try:
            yield
        except Unmapped as reason:
            self.add("supply", subject, f"{reason}. {remedy}")

    def in_order(self) -> list[Note]:
        """The most pressing first."""
        return sorted(self.made, key=lambda note: list(HEADINGS).index(note.status))
