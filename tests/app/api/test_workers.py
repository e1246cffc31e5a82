import os
import signal
import socket
import subprocess
import sys
import time

import psutil
import pytest
from threadpoolctl import threadpool_info

import xvacube
from tests.app.small_book import DATE, assert_same_figures, command_line, run_process
from xvacube.pipeline.cluster.connection import SMALL_RUN_BYTES, ClusterChoice, open_cluster


def listening():
    sockets = psutil.Process().net_connections()
    return {each.laddr for each in sockets if each.status == psutil.CONN_LISTEN}


def test_size_of_the_run_decides_the_default(monkeypatch):
    monkeypatch.setattr("xvacube.pipeline.cluster.connection.CPU_COUNT", 8)
    assert ClusterChoice().local_workers(SMALL_RUN_BYTES - 1) == 1
    assert ClusterChoice().local_workers(SMALL_RUN_BYTES) == 8
    assert ClusterChoice(workers=3).local_workers(0) == 3


def test_one_worker_is_one_thread_of_this_process():
    with open_cluster(ClusterChoice(1, processes=True), 0) as client:
        assert list(client.nthreads().values()) == [1]
        assert client.submit(os.getpid).result() == os.getpid()
        assert {pool["num_threads"] for pool in client.submit(threadpool_info).result()} == {1}


def test_two_clusters_share_the_loopback_quietly(recwarn, capfd):
    before = listening()
    with open_cluster(ClusterChoice(), 0), open_cluster(ClusterChoice(), 0):
        assert {address.ip for address in listening() - before} == {"127.0.0.1"}
    assert listening() <= before
    assert not [warning for warning in recwarn if warning.category is UserWarning]
    assert capfd.readouterr().err == ""


def test_existing_cluster_is_used_and_left_running(book, results, tmp_path):
    with open_cluster(ClusterChoice(), 0) as client:
        remote = xvacube.run(book, out=tmp_path, scheduler=client.scheduler.address)
        assert client.run(lambda dask_worker: dask_worker.state.executed_count).popitem()[1] > 0
    assert_same_figures(remote, results)


def test_absent_scheduler_is_named(book, tmp_path, monkeypatch):
    monkeypatch.setattr("xvacube.pipeline.cluster.connection.CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(ConnectionError, match=address):
            xvacube.run(book, out=tmp_path, scheduler=address)


@pytest.mark.slow
def test_two_processes_equal_one(book, results, tmp_path):
    done = run_process("run", book, "--out", "out", "--direct", "--workers", 2, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert_same_figures(xvacube.open_results(tmp_path / "out" / DATE), results)


@pytest.mark.slow
def test_script_needs_no_main_guard(book, tmp_path):
    script = tmp_path / "script.py"
    script.write_text("import xvacube\nprint(len(xvacube.run('book', workers=2).xva))\n")
    done = subprocess.run(
        [sys.executable, script], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "3\n", "")


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_leaves_no_traceback_result_or_process(book, tmp_path, workers):
    out = tmp_path / "out"
    options = "--direct", "--workers", workers, "--set", "simulation.paths=262144"
    with subprocess.Popen(
        command_line("run", book, "--out", out, *options),
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # noqa: PLW1509
    ) as process:
        while process.poll() is None and not any(out.glob("**/scenarios/*/c")):
            time.sleep(0.05)
        children = psutil.Process(process.pid).children(recursive=True)
        os.killpg(process.pid, signal.SIGINT)
        errors = process.communicate(timeout=120)[1]
    assert (process.returncode, errors) == (130, "error: interrupted\n")
    assert not (out / DATE).exists()
    alive = psutil.wait_procs(children, timeout=5)[1]
    assert not [child for child in alive if child.status() != psutil.STATUS_ZOMBIE]
