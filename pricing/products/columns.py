"""How a product declares the columns that it reads."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["text", "choice", "date", "number", "positive", "rate", "currency", "index"]


@dataclass(frozen=True)
class Column:
    """One column of a table. An optional cell left empty is NaN, NaT or the empty text."""

    name: str
    kind: Kind
    required: bool = True
    choices: tuple[str, ...] = ()
