"""The one place that configures numba.

numba's cache does not notice a change in another file. So a helper that kernels of several files
call lives in a file named `*kernels.py`, and the cache has a folder for each state of those files.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

_config: Any = numba.config
if not _config.CACHE_DIR:  # the package's own folder may be read-only, or rebuilt often
    with suppress(RuntimeError):  # no home folder
        _home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        _config.CACHE_DIR = str(_home / "xvacube" / "numba")
if _config.CACHE_DIR:
    _shared = b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.rglob("*kernels.py"))))
    _config.CACHE_DIR = str(Path(_config.CACHE_DIR) / sha256(_shared).hexdigest()[:12])

# Sums may be reordered so that they vectorise, but NaN and infinity still propagate.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
}


def compiled(function: Kernel) -> Kernel:
    """Compile a kernel on its first call. It releases the GIL, so a worker stays responsive."""
    try:
        return cast("Kernel", numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no writable folder for the cache
        return cast("Kernel", numba.njit(**_OPTIONS)(function))


def inner(function: Kernel) -> Kernel:
    """Mark a helper of kernels. It compiles sooner, as Python gets only the uncompiled function."""
    register_jitable(**_OPTIONS)(function)
    return function
