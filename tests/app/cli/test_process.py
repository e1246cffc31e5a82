"""What the command does to its own process, and what it spares it."""

import gc
import subprocess
import sys

import pytest

RUN = "from xvacube.cli.process import run_process; assert run_process() == 0; "


def printed(code, *words):
    command = [sys.executable, "-c", code, *map(str, words)]
    return subprocess.check_output(command, text=True).splitlines()[-1].split()


def test_a_command_called_from_python_leaves_the_collector_alone(command, book):
    before = gc.get_threshold(), gc.get_freeze_count()
    assert command("check", book)[0] == 0
    assert (gc.get_threshold(), gc.get_freeze_count()) == before


@pytest.mark.slow
def test_a_plain_run_imports_no_statistics_or_solvers(book, tmp_path):
    words = "run", book, "--out", tmp_path / "out", "--direct", "--set", "simulation.paths=32"
    loaded = printed(RUN + "import sys; print(*sys.modules)", *words)
    assert "xvacube.pipeline.runs.run" in loaded
    assert not {"scipy.stats", "scipy.optimize", "dask.array", "dask.dataframe", "prefect"} & set(
        loaded
    )


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="workers are spawned elsewhere")
def test_forked_workers_start_with_the_stages_and_one_thread():
    code = """
import os
from xvacube.pipeline.cluster.fork_server import start_fork_server
os.environ["OPENBLAS_NUM_THREADS"] = "3"
start_fork_server()
from xvacube.pipeline.cluster.connection import ClusterChoice, open_cluster
def state():
    import sys, threadpoolctl
    threads = {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
    return "xvacube.pipeline.stages.order" in sys.modules and threads <= {1}
with open_cluster(ClusterChoice(2, processes=True), 0) as client:
    print(*client.run(state).values())
"""
    assert printed(code) == ["True", "True"]
