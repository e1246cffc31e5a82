"""`reproduce`: the papers' published figures beside those computed here."""

from xvacube.api.errors import refusal
from xvacube.data.problems import offer
from xvacube.validation.page import load_paper, validation_page

PAPERS = ("lee", "teng", "brigo", "durand", "xiao")


def reproduce(paper: str | None = None) -> str:
    """Recompute a paper's tables, and return them as Markdown with a verdict on each figure.

    Args:
        paper: lee, teng, brigo, durand or xiao; by default all, which takes minutes.

    Raises:
        InputError: if the paper is none of those.
    """
    keys = PAPERS if paper is None else (str(paper).lower(),)
    if keys[0] not in PAPERS:
        raise refusal("paper", f"{paper!r} is not one of the papers", offer(keys[0], PAPERS))
    return validation_page([load_paper(key) for key in keys])
