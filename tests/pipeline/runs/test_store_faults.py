"""Whatever the store does, a date's result is whole: the earlier one or the new one."""

import errno
import io
import itertools
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256
from pathlib import Path

import fsspec
import pandas as pd
import pytest
import xarray as xr
from fsspec.implementations.memory import MemoryFileSystem

import xvacube
from tests.app.small_book import DATE, MARKET, assert_same_figures
from tests.pipeline.runs.stored_runs import (
    DAY,
    OTHER_SEED,
    Stopped,
    assert_equal_figures,
    plan_of,
    redone,
    run_plan,
    stop_after,
)
from xvacube.data.files import leases, retries
from xvacube.data.files.folder import Folder
from xvacube.data.results import cube_store as cubes
from xvacube.data.results.result_store import ResultStore, encode_manifest


@pytest.fixture(params=["disk", "objects"])
def store(request, tmp_path):
    return ResultStore(tmp_path / "out" if request.param == "disk" else f"memory://{tmp_path}")


def publish(store, text):
    with store.work_folder(DAY) as work:
        for name in ("xva.csv", "npv.csv", "cubes.zarr/chunk"):
            work.write(name, text)
        files = dict.fromkeys(["xva.csv", "npv.csv"], sha256(text).hexdigest())
        work.write("manifest.json", encode_manifest({"format_version": 1, "files": files}))
        store.publish(DAY, work)


def die_at(step, patch):
    """From this step on nothing reaches the store, as after a kill. Leases are left to end."""
    steps = itertools.count()

    def dying(action):
        def act(place, *rest):
            if ".lock" not in str(place) and next(steps) >= step:
                raise Stopped
            return action(place, *rest)

        return act

    for owner, name in (
        (Folder, "write"),
        (Folder, "delete"),
        (Folder, "remove"),
        (Path, "rename"),
    ):
        patch.setattr(owner, name, dying(getattr(owner, name)))
    copy = dying(MemoryFileSystem.cp_file)
    patch.setattr(MemoryFileSystem, "cp_file", copy)


def test_a_publish_cut_short_at_any_step_leaves_a_whole_result(store):
    seen = []
    for step in itertools.count():
        publish(store, b"old")
        assert {name.partition("/")[0] for name in store.root.files()} == {DATE}
        with pytest.MonkeyPatch.context() as patch:
            die_at(step, patch)
            try:
                publish(store, b"new")
                break
            except Stopped:
                pass
        folder = Folder(str(xvacube.open_results(f"{store.root.url}/{DATE}").path))
        seen.append(store.read(DAY, "xva.csv"))
        assert (store.dates(), folder.read("cubes.zarr/chunk")) == ([DAY], seen[-1])
        store.remove_unfinished()
        assert store.read(DAY, "npv.csv") == seen[-1]
    assert set(seen) == {b"old", b"new"}


def test_publishers_take_turns(store):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda text: publish(store, text), [b"a", b"b", b"c", b"d"]))
    assert store.read(DAY, "xva.csv") == store.root.read(f"{DATE}/cubes.zarr/chunk")
    assert {name.partition("/")[0] for name in store.root.files()} == {DATE}


def test_a_live_runs_folder_is_left_alone(store):
    with store.work_folder(DAY) as work:
        work.write("part", b"1")
        store.remove_unfinished()
        assert (store.unfinished(), work.read("part")) == ([], b"1")


def test_a_lease_stands_until_it_runs_out(tmp_path):
    root = Folder(f"memory://{tmp_path}")
    for seconds in (60, -1):
        root.write("date.lock/other", str(time.time() + seconds).encode())
        with leases.try_lease(root, "date") as held:
            assert held == (seconds < 0)


def test_a_changed_result_file_is_refused(store):
    publish(store, b"1")
    store.root.write(f"{DATE}/xva.csv", b"2")
    with pytest.raises(xvacube.InputError, match=r"xva\.csv.*has changed"):
        xvacube.open_results(store.folder(DAY))


def test_two_colons_in_a_local_path_are_text(book, tmp_path):
    moved = book.rename(tmp_path / "desk::rates")
    assert plan_of(moved).book.valuation_date == DAY


def test_a_read_only_folder_fails_before_any_cluster(book, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(Folder, "_prepare", refuse)
    monkeypatch.setattr("xvacube.pipeline.cluster.connection.open_cluster", None)
    with pytest.raises(OSError, match=r"cannot be written to .*out: Read-only"):
        xvacube.run(book, out=tmp_path / "out")


@pytest.mark.slow
def test_a_full_disk_is_not_retried_and_spares_the_earlier_result(book, client, clean, tmp_path):
    out, write, refused = tmp_path / "out", cubes.write_chunks, []
    run_plan(plan_of(book), out, client)

    def fill(files, *chunks):
        if files.folder.name == "collateral":
            refused.append(files)
            raise OSError(errno.ENOSPC, "No space left on device")
        write(files, *chunks)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cubes, "write_chunks", fill)
        with pytest.raises(OSError, match="No space"):
            run_plan(plan_of(book, OTHER_SEED), out, client)
    assert len(refused) == 1
    assert_equal_figures(xvacube.open_results(out / DATE), clean)
    assert redone(run_plan(plan_of(book, OTHER_SEED), out, client)) == ["margin", "valuation"]


@pytest.mark.slow
def test_a_store_that_fails_now_and_then(book, client, clean, tmp_path, monkeypatch):
    calls = itertools.count(1)

    def flaky(action):
        def act(*arguments, **named):
            if next(calls) % 89 == 0:
                raise ConnectionResetError("the store hung up")
            return action(*arguments, **named)

        return act

    monkeypatch.setattr(retries, "WAIT_SECONDS", (0.01,) * 6)
    for name in ("pipe_file", "cat_file", "cp_file"):
        monkeypatch.setattr(MemoryFileSystem, name, flaky(getattr(MemoryFileSystem, name)))
    assert_equal_figures(run_plan(plan_of(book), f"memory://{tmp_path}", client), clean)
    assert next(calls) > 4 * 89


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Consolidated metadata")  # threads share the filters
def test_two_runs_of_a_date_at_once_leave_one_of_them(book, client, clean, tmp_path):
    plans, out = [plan_of(book), plan_of(book, OTHER_SEED)], tmp_path / "out"
    other = run_plan(plans[1], tmp_path / "other", client)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda plan: run_plan(plan, out, client), plans))
    left = xvacube.open_results(out / DATE)
    alone = {results.manifest["key"]: results for results in (clean, other)}[left.manifest["key"]]
    assert_equal_figures(left, alone)
    xr.testing.assert_identical(left.cubes("netting"), alone.cubes("netting"))


@pytest.fixture
def bucket(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.setenv(name, "dummy")
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setitem(fsspec.config.conf, "s3", {"endpoint_url": f"http://127.0.0.1:{port}"})
    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            while server.poll() is None:
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            fsspec.filesystem("s3").mkdir("risk")
            yield "s3://risk"
        finally:
            server.kill()


@pytest.mark.slow
def test_a_book_and_its_results_on_s3(book, client, clean, bucket):
    fsspec.filesystem("s3").put(str(book), "risk/book", recursive=True)
    plan, store = plan_of(f"{bucket}/book"), ResultStore(f"{bucket}/out")
    stop_after("cashflows", plan, store.root.url, client)
    results = run_plan(plan, store.root.url, client)
    assert redone(results) == ["netting", "margin", "valuation"]
    assert_equal_figures(results, clean)
    xr.testing.assert_identical(results.cubes("margin"), clean.cubes("margin"))
    assert store.root.names() == [DATE, "history.csv"]
    store.drop_cubes(DAY)
    assert_equal_figures(xvacube.open_results(store.folder(DAY)), clean)
    with pytest.raises(OSError, match="cannot be written to s3://no-bucket"):
        ResultStore("s3://no-bucket/out").require_writable()


@pytest.mark.slow
def test_a_backfill_to_s3(book, clean, bucket):
    first, out = "2026-06-29", f"{bucket}/out"
    (book / "market" / f"{first}.csv").write_text(MARKET)
    fsspec.filesystem("s3").put(str(book), "risk/book", recursive=True)
    options = {"start": first, "end": DATE, "out": out, "settings": {"simulation.paths": 32}}
    for status in ("computed", "unchanged"):
        outcomes = xvacube.backfill(f"{bucket}/book", drop_cubes=True, **options)
        assert [outcome.status for outcome in outcomes] == [status] * 2
    assert_same_figures(xvacube.open_results(f"{out}/{DATE}"), clean)
    assert Folder(out).names() == [first, DATE, "history.csv"]
    assert not [name for name in Folder(out).files() if "cubes.zarr/" in name]
    history = pd.read_csv(io.BytesIO(Folder(out).read("history.csv")))
    assert history["date"].tolist() == [first] * len(clean.xva) + [DATE] * len(clean.xva)
