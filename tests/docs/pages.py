"""The manual's pages, and the fenced blocks in them."""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
PAGES = {page.stem: page for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
FENCED = re.compile(r'^```(\w*)(?: title="(.*?)")?\n(.*?)^```$', re.DOTALL | re.MULTILINE)


class Block(NamedTuple):
    """A `title` is the file that holds the text, "FILE, continued", or "output"."""

    language: str
    title: str
    text: str


def blocks(name):
    return [Block(*found) for found in FENCED.findall(PAGES[name].read_text("utf-8"))]
