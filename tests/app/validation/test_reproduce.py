"""`xvacube reproduce`, and the validation page that it writes."""

import math
from pathlib import Path

import pytest

import xvacube
from xvacube.api.reproduce import PAPERS
from xvacube.validation.page import validation_page
from xvacube.validation.paper import Paper, Row

PAGE = Path(__file__).parents[3] / "docs" / "validation.md"


def without_computed(page):
    """Every line, less the cells whose last digits depend on the machine."""
    lines = [line.split(" | ") for line in page.strip().splitlines()]
    return [[*cells[:2], cells[4]] if len(cells) == 5 else cells for cells in lines]


def test_the_verdict_follows_from_the_tolerance():
    rows = [
        Row("Table 1", "near", 1.0, 1.04, 0.05),
        Row("Table 1", "far", 1.0, 0.94, 0.05, "A misprint."),
        Row("Table 1", "lost", 1.0, math.nan, 0.05),
        Row("Table 2", "a|b", None, 2.0, None),
    ]
    page = validation_page([Paper("author", "Author (2000).", ("Annual.",), lambda: rows)])
    assert "| `author` | 1 | 2 | 1 |" in page
    assert "| far | 1 | 0.940 | 0.05 | **not reproduced** (note 1) |" in page
    assert r"| a\|b |  | 2 |  | not comparable |" in page
    assert "\n1. A misprint.\n" in page
    assert "\n- Annual.\n" in page


@pytest.mark.slow
@pytest.mark.parametrize("paper", PAPERS)
def test_the_validation_page_is_current(command, paper):
    status, out, _ = command("reproduce", paper)
    assert status == 0
    _, section = out.split("\n## ")
    stored = PAGE.read_text(encoding="utf-8").split("\n## ")[1 + PAPERS.index(paper)]
    assert without_computed(stored) == without_computed(section)


def test_an_unknown_paper_is_refused():
    with pytest.raises(xvacube.InputError, match="nearest known is 'brigo'"):
        xvacube.reproduce("Brigg")
