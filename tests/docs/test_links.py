"""Every link within the manual leads somewhere, and the README leads to every page."""

import re

import pytest

from tests.docs.pages import FENCED, PAGES


def prose(page):
    return FENCED.sub("", page.read_text("utf-8"))


def links(page):
    for target in re.findall(r"\]\((?!https:)(.+?)\)", prose(page)):
        file, _, anchor = target.partition("#")
        yield (page.parent / file).resolve() if file else page.resolve(), anchor


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", PAGES)
def test_no_link_is_broken(name):
    assert not [
        (file.name, anchor)
        for file, anchor in links(PAGES[name])
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]


def test_the_readme_lists_every_page():
    listed = {file.stem for file, _ in links(PAGES["README"])}
    assert not PAGES.keys() - listed - {"README"}
