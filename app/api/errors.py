"""The errors of bad input, and the search for the name that a misspelt one was meant to be."""

from xvacube.data.problems import InputError, Problem, nearest

__all__ = ["InputError", "Problem", "nearest", "refusal"]


def refusal(subject: str, cause: str, remedy: str) -> InputError:
    """The error of one bad argument or file."""
    return InputError([Problem(subject, None, None, cause, remedy)])
