"""A user's own Dask client, and where the questions keep their scratch data."""

import asyncio
import shutil
import tempfile

import pandas as pd
import pytest
from distributed import Client

import xvacube
from tests.app.dated_book import DATES, FIRST, THIRD, files
from tests.app.small_book import assert_same_figures
from xvacube.data.files.folder import Folder
from xvacube.pipeline.cluster import runner, worker_checks
from xvacube.pipeline.cluster.runner import ClusterRunner
from xvacube.pipeline.questions.scratch import scratch_folder

pytestmark = pytest.mark.slow

LOOPBACK = {
    "processes": False,
    "host": "127.0.0.1",
    "protocol": "tcp://",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
}
SHOCKS = pd.DataFrame([{"scenario": "Up", "kind": "zero", "shift": 0.01}])
QUESTIONS = {
    "stress": lambda out, **options: xvacube.stress(out, SHOCKS, **options),
    "sensitivities": lambda out, **options: xvacube.sensitivities(out, only="credit", **options),
    "explain": xvacube.explain,
}


@pytest.fixture(scope="module")
def client():
    with Client(n_workers=1, threads_per_worker=1, **LOOPBACK) as own:
        yield own


@pytest.fixture
def stores(monkeypatch):
    """The cube stores that tasks are given."""
    found, run_map = [], ClusterRunner.map
    monkeypatch.setattr(
        ClusterRunner, "map", lambda *a: found.append(a[0].store.url) or run_map(*a)
    )
    return found


def assert_usable(client):
    assert client.submit(sum, [1, 2], pure=False).result() == 3


def test_a_run_and_a_backfill_leave_the_client_open(client, filled, tmp_path):
    book, handler = filled / "book", client.loop.asyncio_loop.get_exception_handler()
    xvacube.run(book, out=tmp_path, scheduler=client)
    xvacube.backfill(book, start=FIRST, end=FIRST, out=tmp_path, scheduler=client)
    for day in (FIRST, THIRD):
        assert_same_figures(*(xvacube.open_results(o / day) for o in (tmp_path, filled / "out")))
    assert client.run(lambda dask_worker: dask_worker.state.executed_count).popitem()[1] > 0
    assert client.loop.asyncio_loop.get_exception_handler() is handler
    assert_usable(client)


@pytest.mark.parametrize("name", QUESTIONS)
def test_a_question_computes_beside_the_results_and_leaves_nothing(client, filled, stores, name):
    out, before = filled / "out", files(filled / "out")
    expected = QUESTIONS[name](out)
    assert all(url.startswith(f"{Folder.at(tempfile.gettempdir()).url}/.xva") for url in stores)
    stores.clear()
    pd.testing.assert_frame_equal(QUESTIONS[name](out, scheduler=client), expected)
    assert stores
    assert all(url.startswith(f"{out}/.scratch-") for url in stores)
    assert files(out) == before
    assert Folder.at(out).names() == [*DATES, "history.csv"]
    assert_usable(client)


def test_results_in_an_object_store_have_their_scratch_there(client, filled, stores, tmp_path):
    out = f"memory://{tmp_path}"
    xvacube.run(filled / "book", out=out, scheduler=client)
    before = Folder(out).files()
    stores.clear()
    found = xvacube.stress(out, SHOCKS, scheduler=client.scheduler.address)
    assert {url.partition("/.scratch-")[0] for url in stores} == {out}
    assert Folder(out).files() == before
    pd.testing.assert_frame_equal(found, xvacube.stress(filled / "out", SHOCKS))


@pytest.mark.parametrize("fault", [KeyboardInterrupt, RuntimeError])
def test_scratch_is_not_listed_nor_pruned_and_goes_after_a_fault(
    client, stored, monkeypatch, fault
):
    out, outcomes = stored[1], runner.outcomes

    def failing(*arguments):
        next(outcomes(*arguments))
        assert list(xvacube.runs(out)["status"]) == ["complete"] * 3
        assert xvacube.prune(out, unfinished=True).empty
        assert list(out.glob(".scratch-*/*/cubes.zarr"))
        raise fault

    monkeypatch.setattr(runner, "outcomes", failing)
    with pytest.raises(fault):
        xvacube.stress(out, SHOCKS, scheduler=client)
    assert Folder.at(out).names() == [*DATES, "history.csv"]
    assert_usable(client)


def test_what_a_killed_question_left_is_cleared_and_a_live_one_is_not(tmp_path):
    with scratch_folder(tmp_path, shared=True) as live:
        live.write("cube", b"1")
        killed = shutil.copytree(live.url, tmp_path / f".scratch-{'0' * 32}")
        with scratch_folder(tmp_path, shared=True):
            assert not killed.exists()
        assert live.read("cube") == b"1"
    assert not list(tmp_path.iterdir())


def test_the_command_takes_another_scratch_folder(client, filled, command, stores, tmp_path):
    SHOCKS.to_csv(file := tmp_path / "stress.csv", index=False)
    words = "stress", filled / "out", file, "--scheduler", client.scheduler.address, "--scratch"
    status, _, errors = command(*words, file)
    assert status == 2
    assert f"{file}: scratch data cannot be written there" in errors
    assert command(*words, tmp_path / "other")[0] == 0
    assert {url.partition("/.scratch-")[0] for url in stores} == {str(tmp_path / "other")}
    assert not list((tmp_path / "other").iterdir())


async def blind(url):
    raise FileNotFoundError(url)


def test_a_clients_workers_are_checked_though_it_has_a_cluster(client, stored, monkeypatch):
    book, out = stored
    assert client.cluster
    with monkeypatch.context() as patch:
        patch.setattr(worker_checks, "_answer_token", blind)
        with pytest.raises(xvacube.InputError, match=r"cannot read and write.*another `out`"):
            xvacube.run(book, out=out, scheduler=client)
        with pytest.raises(xvacube.InputError, match=r"cannot read and write.*another `scratch`"):
            xvacube.stress(out, SHOCKS, scheduler=client)
    with monkeypatch.context() as patch:
        patch.setattr(runner, "installed_code", lambda: "0.0.1")
        with pytest.raises(xvacube.InputError, match="joined late: has xvacube"):
            xvacube.stress(out, SHOCKS, scheduler=client)
    monkeypatch.setattr(worker_checks, "_ask_workers", lambda own, *_: own.run(lambda: "0.0.1"))
    with pytest.raises(xvacube.InputError, match=r"worker .* has xvacube 0\.0\.1"):
        xvacube.stress(out, SHOCKS, scheduler=client)
    assert Folder.at(out).names() == [*DATES, "history.csv"]
    assert_usable(client)


def test_what_cannot_serve_as_a_scheduler_is_refused(client, book, tmp_path):
    def refuse(scheduler, cause, **options):
        with pytest.raises(xvacube.InputError, match=cause):
            xvacube.run(book, out=tmp_path / "out", scheduler=scheduler, **options)

    async def in_a_loop():
        async with Client(address, asynchronous=True, set_as_default=False) as own:
            refuse(own, "scheduler: the Dask client is asynchronous")

    address = client.scheduler.address
    refuse(8786, "scheduler: a value of type int is not an address or a Dask client")
    refuse(client.cluster, "type LocalCluster is not")
    refuse(client, "workers: cannot be given together", workers=2)
    with Client(address, set_as_default=False) as closed:
        pass
    refuse(closed, "scheduler: the Dask client is closed")
    asyncio.run(in_a_loop())
    with pytest.raises(xvacube.InputError, match="scheduler: a schedule connects anew"):
        xvacube.schedule(book, out=tmp_path, cron="0 19 * * *", timezone="UTC", scheduler=client)
    assert not (tmp_path / "out").exists()
