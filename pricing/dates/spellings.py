"""Tables from the ways in which users write a term to its one canonical name."""

import re
from collections.abc import Mapping
from difflib import get_close_matches


class Spellings:
    """Canonical names, each with its other spellings separated by `|`.

    Case, spaces and punctuation do not matter, but a leading minus sign does.
    """

    def __init__(self, what: str, others: Mapping[str, str]) -> None:
        self._what = what
        self._choices = ", ".join(others)
        self._names = {
            _letters(spelling): name
            for name, spellings in others.items()
            for spelling in (name, *spellings.split("|"))
            if spelling
        }

    def find(self, text: str) -> str | None:
        """The canonical name, if `text` is a known spelling."""
        return self._names.get(_letters(text))

    def parse(self, text: str) -> str:
        """The canonical name, or a ValueError that offers the nearest one and lists them all."""
        if name := self.find(text):
            return name
        nearest = get_close_matches(_letters(text), self._names, n=1, cutoff=0.75)
        hint = f" (did you mean {self._names[nearest[0]]}?)" if nearest else ""
        raise ValueError(f"{text!r} is not a known {self._what}{hint}: use one of {self._choices}")


def _letters(text: str) -> str:
    return re.sub(r"\s|(?<=\S)[_./()-]|[(]", "", text).lower()
