"""The names of a book's files, by the argument that stands in for each. Quick to import."""

from xvacube.data.file_names import FILES

__all__ = ["FILES"]
