"""Loaded by the tests' workers: holds a margin task before it writes, and records the writes.

The folder named by GATE steers it. While `hold` exists a task waits, and leaves `held-PID`.
With `crash` it kills its worker.
"""

import os
import signal
import time
from pathlib import Path

from distributed import get_worker

from xvacube.data.results.cube_store import CubeStore
from xvacube.pipeline.stages import set_walks


def dask_setup(worker):
    gate = Path(os.environ["GATE"])
    read_paths, write = set_walks.paths_of, CubeStore.write

    def held(*arguments):
        paths = read_paths(*arguments)
        if (gate / "crash").exists():
            os.kill(os.getpid(), signal.SIGKILL)
        if (gate / "hold").exists():
            task = worker.state.tasks[get_worker().get_current_task()]
            (gate / f"held-{os.getpid()}").touch()
            while (gate / "hold").exists() and not abandoned(task):
                time.sleep(0.02)
        return paths

    def abandoned(task):
        return task.state == "cancelled" or worker.status.name in ("closing", "closed")

    def recorded(store, name, region, values):
        (gate / f"wrote-{name.partition('/')[0]}").touch()
        write(store, name, region, values)

    set_walks.paths_of, CubeStore.write = held, recorded
