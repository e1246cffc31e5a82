"""What is wrong with a book, in words that say where, why and what to do."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches

_SHOWN_OF_A_KIND = 10
_NAMES_SHOWN = 5

_Grouped = tuple[str, str]
"""A group, such as a counterparty or a kind of quote, and a name within it."""


@dataclass(frozen=True, slots=True)
class Problem:
    """One fault. `row` is the line in the file; `column` is a column or a setting's key.

    `lacking` is the factor, such as `credit:ACME`, if the fault is that it has no quote or model.
    `position` is that of the table's row, if the fault is one row's.
    """

    file: str
    row: int | None
    column: str | None
    cause: str
    remedy: str
    lacking: str = ""
    position: int | None = field(default=None, compare=False)

    def __str__(self) -> str:
        place = (self.file, f"row {self.row}" if self.row else "", self.column)
        sentences = (self.cause.rstrip("."), self.remedy[:1].upper() + self.remedy[1:].rstrip("."))
        return f"{', '.join(filter(None, place))}: {'. '.join(filter(None, sentences))}."


class InputError(Exception):
    """Bad input. `problems` holds every problem; the text shortens floods of one kind."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        count = len(self.problems)
        heading = f"The input has {count:,} problem{'' if count == 1 else 's'}:"
        return "\n  ".join([heading, *describe(self.problems)])


@dataclass(frozen=True)
class Findings:
    """What the readers of one book have found so far, and each input's SHA-256 and bytes."""

    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    hashes: dict[str, str] = field(default_factory=dict)
    inputs: dict[str, bytes] = field(default_factory=dict)
    date_order: str | None = None  # the settings that decide what a file leaves open
    decimal_mark: str | None = None
    marks: dict[str, str] = field(default_factory=dict)  # what each table's own cells show


def describe(problems: Iterable[Problem]) -> list[str]:
    """A line for each problem, up to ten for those that share a file, column and remedy."""
    kinds: dict[tuple[str, str | None, str], list[Problem]] = {}
    for problem in problems:
        kinds.setdefault((problem.file, problem.column, problem.remedy), []).append(problem)
    lines = []
    for (file, column, _), alike in kinds.items():
        alike.sort(key=lambda problem: problem.row or 0)
        lines += [str(problem) for problem in alike[:_SHOWN_OF_A_KIND]]
        if rest := alike[_SHOWN_OF_A_KIND:]:
            span = f", from row {rest[0].row} to row {rest[-1].row}" if rest[0].row else ""
            lines.append(str(Problem(file, None, column, f"{len(rest):,} more alike{span}", "")))
    return lines


def nearest(word: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """The known name most like a word, whatever their case and punctuation."""
    names = {letters(name): name for name in known}
    matches = get_close_matches(letters(word), names, n=1, cutoff=likeness)
    return names[matches[0]] if matches else None


def offer(word: str, known: Iterable[str]) -> str:
    """A remedy for an unknown word: the nearest known one, or else all of them."""
    names = list(known)
    match = nearest(word, names)
    return f"The nearest known is '{match}'" if match else f"Use one of: {', '.join(names)}"


def letters(word: str) -> str:
    """A word without its case, spaces and punctuation."""
    return "".join(filter(str.isalnum, word.casefold()))


def index_names(names: Iterable[_Grouped]) -> dict[_Grouped, list[str]]:
    """Two names one typo apart share a shortening, so no name is compared with all the others."""
    index: dict[_Grouped, list[str]] = {}
    for group, name in names:
        for short in _shortenings(letters(name)):
            index.setdefault((group, short), []).append(name)
    return index


def near_misses(stray: _Grouped, index: dict[_Grouped, list[str]]) -> list[str]:
    """Its group's names within one typo, whatever their case and punctuation; the nearest first."""
    group, word = stray[0], letters(stray[1])
    found = {name for short in _shortenings(word) for name in index.get((group, short), ())}
    near = (name for name in found if _within_one_typo(word, letters(name)))
    return sorted(near, key=lambda name: (letters(name) != word, name))


def _shortenings(word: str) -> Iterator[str]:
    yield word
    yield from (word[:at] + word[at + 1 :] for at in range(len(word)))


def _within_one_typo(first: str, second: str) -> bool:
    """One character added, dropped or changed, or two neighbours swapped."""
    pairs = enumerate(zip(first, second, strict=False))
    same = next((at for at, (a, b) in pairs if a != b), min(len(first), len(second)))
    one, other = first[same:], second[same:]
    swapped = one[:2] == other[:2][::-1] and one[2:] == other[2:]
    return swapped or one[1:] in (other, other[1:]) or one == other[1:]


def numbered_apart(first: str, second: str) -> bool:
    """Whether two names differ in their digits and in no letter, as NS_1 and NS_2 do."""
    one, other = letters(first), letters(second)
    return one != other and re.sub(r"\d", "", one) == re.sub(r"\d", "", other)


def name_some(names: list[str]) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(names[:_NAMES_SHOWN]) + more
