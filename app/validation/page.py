"""The papers' figures beside those computed here, as a Markdown page."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import get_args

from xvacube.validation.paper import Paper, Row, Verdict

_INTRODUCTION = """\
# Validation

This page is the output of `xvacube reproduce`, which recomputes the papers' figures. A figure is \
reproduced if it is within the tolerance of the published one, in the same unit. It is not \
comparable if the paper gives no number, or too little to compute the same one."""


def load_paper(key: str) -> Paper:
    """The paper of the module of that name."""
    return import_module(f"xvacube.validation.{key}").PAPER


def validation_page(papers: Sequence[Paper]) -> str:
    """A count of the verdicts, then each paper's conventions and tables."""
    computed = [(paper, list(paper.rows())) for paper in papers]
    verdicts = get_args(Verdict)
    counts = [
        [f"`{paper.key}`", *(str(Counter(row.verdict for row in rows)[v]) for v in verdicts)]
        for paper, rows in computed
    ]
    blocks = [_INTRODUCTION, _table(["Paper", *map(str.capitalize, verdicts)], counts)]
    for paper, rows in computed:
        blocks += _section(paper, rows)
    return "\n\n".join(blocks)


def _section(paper: Paper, rows: list[Row]) -> Iterator[str]:
    yield f"## {paper.key.capitalize()}"
    yield paper.citation
    if paper.conventions:
        yield "These conventions had to be inferred:"
        yield "\n".join(f"- {convention}" for convention in paper.conventions)
    for table in dict.fromkeys(row.table for row in rows):
        own = [row for row in rows if row.table == table]
        notes = list(dict.fromkeys(row.reason for row in own if row.reason))
        yield f"### {table}"
        header = ["Figure", "Published", "Computed", "Tolerance", "Verdict"]
        yield _table(header, [_cells(row, notes) for row in own])
        if notes:
            yield "\n".join(f"{number}. {note}" for number, note in enumerate(notes, 1))


def _cells(row: Row, notes: list[str]) -> list[str]:
    published = "" if row.published is None else f"{row.published:z.8g}"
    tolerance = "" if row.tolerance is None else f"{row.tolerance:.2g}"
    verdict = f"**{row.verdict}**" if row.verdict == "not reproduced" else row.verdict
    note = f" (note {notes.index(row.reason) + 1})" if row.reason else ""
    return [row.figure, published, _computed(row), tolerance, verdict + note]


def _computed(row: Row) -> str:
    """To one digit beyond the tolerance."""
    if not row.tolerance:
        return f"{row.computed:z.6g}"
    return f"{row.computed:z.{max(0, 1 - math.floor(math.log10(row.tolerance)))}f}"


def _table(header: list[str], rows: list[list[str]]) -> str:
    first, *rest = (
        "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"
        for cells in (header, *rows)
    )
    return "\n".join([first, "|---" * len(header) + "|", *rest])
