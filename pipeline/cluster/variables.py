"""Environment variables that are put back as they were."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager


@contextmanager
def variables_kept(names: Iterable[str]) -> Iterator[None]:
    """Whatever is done to these variables inside is undone on exit."""
    before = {name: os.environ.get(name) for name in names}
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextmanager
def variables_set(values: Mapping[str, str]) -> Iterator[None]:
    """These variables have these values inside, and in the processes that are started there."""
    with variables_kept(values):
        os.environ.update(values)
        yield
