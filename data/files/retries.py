"""Tries a store again after a fault that may pass."""

import errno
import time
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")

WAIT_SECONDS = (0.05, 0.2, 0.5, 1.0, 3.0, 8.0)
# s3fs reports a server's 500 as EREMOTEIO and its 503 as EBUSY.
_PASSING_CODES = {"EIO", "EREMOTEIO", "EBUSY", "EAGAIN", "ESTALE", "ENETUNREACH", "EHOSTUNREACH"}
# By name, as botocore and aiohttp are optional and have classes of their own.
_PASSING_CLASSES = {"ConnectionError", "TimeoutError", "HTTPClientError", "ClientPayloadError"}


def is_passing(error: Exception) -> bool:
    """A full disk, a refusal and a missing file do not pass."""
    code = errno.errorcode.get(error.errno or 0) if isinstance(error, OSError) else None
    classes = {kind.__name__ for kind in type(error).__mro__}
    return code in _PASSING_CODES or bool(classes & _PASSING_CLASSES)


def retried(action: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """Repeat an action with growing waits. It must be safe to do twice."""

    @wraps(action)
    def attempt(*arguments: Arguments.args, **named: Arguments.kwargs) -> Outcome:
        for seconds in WAIT_SECONDS:
            try:
                return action(*arguments, **named)
            except Exception as error:
                if not is_passing(error):
                    raise
            time.sleep(seconds)
        return action(*arguments, **named)

    return attempt
