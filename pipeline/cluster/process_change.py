"""A change to process-wide state, such as a log level, that overlapping calls can share."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack


class ProcessChange:
    """A context that the first thread to enter applies, and the last to leave undoes.

    If each call saved and restored the state itself, a later one would save an earlier one's
    change and then put it back for good.
    """

    def __init__(self, change: Callable[[], AbstractContextManager[object]]) -> None:
        self._change = change
        self._lock, self._undo, self._users = threading.Lock(), ExitStack(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._undo.enter_context(self._change())
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._undo.close()
