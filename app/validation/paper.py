"""A paper's published figures beside those computed here, and whether they agree."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

Verdict = Literal["reproduced", "not reproduced", "not comparable"]


@dataclass(frozen=True)
class Row:
    """One figure, in the paper's unit.

    `tolerance` is absolute, in that unit, and None where the two cannot be compared. `reason`
    says why a figure does not reproduce.
    """

    table: str
    figure: str
    published: float | None
    computed: float
    tolerance: float | None
    reason: str = ""

    @property
    def verdict(self) -> Verdict:
        if self.published is None or self.tolerance is None:
            return "not comparable"
        close = abs(self.computed - self.published) <= self.tolerance
        return "reproduced" if close else "not reproduced"


@dataclass(frozen=True)
class Paper:
    """`conventions` are those that the paper leaves open, and that had to be inferred."""

    key: str
    citation: str
    conventions: tuple[str, ...]
    rows: Callable[[], Iterable[Row]]
