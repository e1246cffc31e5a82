"""Faults of the process that runs the book. The cluster outlives them, so the tests share it."""

import json
import os
import signal

import psutil
import pytest
from distributed import Client

import xvacube
from tests.app.small_book import DATE, assert_same_figures
from tests.pipeline.cluster.processes import (
    GATE_SCRIPT,
    LIMIT_SECONDS,
    Processes,
    in_background,
    wait_until,
)
from xvacube.data.results.cube_store import CubeStore
from xvacube.pipeline.stages.netting import EXPECTED_FLOWS

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    with Processes(tmp_path_factory.mktemp("cluster")) as processes:
        processes.scheduler()
        processes.worker("a")
        processes.worker("b")
        processes.wait_for_workers("a", "b")
        yield processes


@pytest.fixture
def cluster(started):
    started.open_gate()
    return started


def busy(cluster):
    with Client(cluster.address, set_as_default=False) as client:
        return any(client.run(lambda dask_worker: len(dask_worker.state.executing)).values())


def test_no_cube_passes_through_the_client(cluster, book, clean, out, monkeypatch):
    touched = set()
    for method in (CubeStore.read, CubeStore.write):

        def recorded(store, name, *rest, method=method):
            touched.add(name)
            return method(store, name, *rest)

        monkeypatch.setattr(CubeStore, method.__name__, recorded)
    assert_same_figures(xvacube.run(book, out=out, scheduler=cluster.address), clean)
    assert touched == {
        "scenarios/survival",
        *(f"netting/{name}" for name in EXPECTED_FLOWS),
    }  # none has paths
    assert not list(out.rglob(".token-*"))


def test_killed_client_is_resumed(cluster, book, clean, out, earlier_is_intact):
    cluster.hold()
    command = cluster.command("run", book, "--out", out, "--scheduler", cluster.address)
    cluster.held()
    command.kill()
    command.wait()
    wait_until(lambda: not busy(cluster))
    assert not cluster.wrote("margin")
    assert earlier_is_intact()
    cluster.open_gate()
    assert_same_figures(xvacube.run(book, out=out, scheduler=cluster.address), clean)
    stages = json.loads((out / DATE / "manifest.json").read_text())["stages"]
    assert [name for name in stages if not stages[name]["reused"]] == ["margin", "valuation"]
    assert not cluster.wrote("netting")


def test_ctrl_c_stops_the_tasks_of_an_existing_cluster(cluster, book, out, earlier_is_intact):
    cluster.hold()
    command = cluster.command("run", book, "--out", out, "--scheduler", cluster.address)
    cluster.held()
    os.killpg(command.pid, signal.SIGINT)
    errors = command.communicate(timeout=LIMIT_SECONDS)[1]
    assert (command.returncode, errors) == (130, "error: interrupted\n")
    assert not busy(cluster)
    assert not cluster.wrote("margin")
    assert earlier_is_intact()


def test_ctrl_c_leaves_no_process(processes, book, out, earlier_is_intact):
    processes.hold()
    gated = {"DASK_DISTRIBUTED__WORKER__PRELOAD": repr([str(GATE_SCRIPT)])}
    command = processes.command("run", book, "--out", out, "--workers", 2, env=gated)
    worker = processes.held()
    children = psutil.Process(command.pid).children(recursive=True)
    assert worker in [child.pid for child in children]
    os.killpg(command.pid, signal.SIGINT)
    errors = command.communicate(timeout=LIMIT_SECONDS)[1]
    assert (command.returncode, errors) == (130, "error: interrupted\n")
    alive = psutil.wait_procs(children, timeout=2)[1]
    assert not [child for child in alive if child.status() != psutil.STATUS_ZOMBIE]
    assert not processes.wrote("margin")
    assert earlier_is_intact()


def test_two_runs_of_one_date_at_once(cluster, book, clean, out):
    """The second starts and ends while the first is held in the middle of a stage."""
    cluster.hold()
    first = in_background(xvacube.run, book, out=out, scheduler=cluster.address)
    cluster.held()
    assert_same_figures(xvacube.run(book, out=out, workers=1), clean)
    cluster.open_gate()
    assert_same_figures(first.result(LIMIT_SECONDS), clean)
    assert_same_figures(xvacube.open_results(out / DATE), clean)
    for stage in ("netting", "margin", "valuation"):
        CubeStore(str(out / DATE / "cubes.zarr")).require_whole(stage)
