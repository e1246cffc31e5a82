"""`open_results`: a stored run, read back."""

from xvacube.data.results.result_store import ResultStore
from xvacube.data.results.results import Results, open_results

__all__ = ["Results", "full_location", "open_results"]


def full_location(out: str) -> str:
    """A results folder as the absolute path or the URL under which its runs are stored."""
    return ResultStore(out).root.url
