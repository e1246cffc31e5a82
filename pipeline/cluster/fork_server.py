"""A process that imports the stages while the client reads its book, and then forks the workers.

Its environment is that of its start, so it suits a command, and not a program that lives on.
Nothing here is slow to import.
"""

import sys
from contextlib import suppress
from multiprocessing import forkserver

from xvacube.pipeline.cluster.interrupts import children_ignore_ctrl_c
from xvacube.pipeline.cluster.variables import variables_set

_PRELOADED = "xvacube.pipeline.runs.worker_preload"
# What Dask sets for a worker that it spawns, and no imports from the current folder.
_VARIABLES = {
    **dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"),
    "PYTHONHASHSEED": "6640",
    "PYTHONSAFEPATH": "1",
}

_settings: dict[str, str] = {}


def start_fork_server() -> None:
    """Returns at once. Where it cannot start, or forking is not safe, workers are spawned."""
    if sys.platform == "linux":
        forkserver.set_forkserver_preload([_PRELOADED])
        with suppress(OSError), variables_set(_VARIABLES), children_ignore_ctrl_c():
            forkserver.ensure_running()
            _settings["distributed.worker.multiprocessing-method"] = "forkserver"


def fork_settings() -> dict[str, str]:
    """The settings under which Dask takes its workers from the server; none if there is none."""
    return dict(_settings)
