"""The flows, as the API of a Prefect server shows them."""

import json
import logging
import shutil
from datetime import date
from itertools import pairwise

import pandas as pd
import pytest
from distributed import Client

import xvacube
from tests.app.small_book import DATE, assert_same_figures, replace_in, write_book
from tests.flows.prefect_server import TASKS
from xvacube import flows
from xvacube.pipeline.cluster.connection import ClusterChoice, open_cluster
from xvacube.pipeline.runs.run import Run

pytestmark = pytest.mark.slow

RUN, BACKFILL = "xvacube-risk-run", "xvacube-backfill"
EARLIER = "2026-06-29"
QUICK = {"simulation.paths": 32}
UNREACHED = QUICK | {"simulation.target_error": 1e-9, "simulation.max_paths": 32}


@pytest.fixture(scope="module")
def server(prefect_server):
    """The server, as this process's own. Prefect is imported late, to find the tests' home."""
    assert flows.run_book
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import temporary_settings

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DO_NOT_TRACK", "1")
        with temporary_settings({"api.url": prefect_server.url}):
            yield prefect_server
            EventsWorker.drain_all()
            APILogWorker.drain_all()


@pytest.fixture
def book(tmp_path):
    book = write_book(tmp_path / "book")
    shutil.copy(book / "market" / f"{DATE}.csv", book / "market" / f"{EARLIER}.csv")
    return book


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def no_waits(server, monkeypatch):
    from xvacube.flows import retries, schedule

    monkeypatch.setitem(vars(retries.USUAL_RETRIES), "seconds", 0)
    monkeypatch.setattr(schedule, "RETRY_SECONDS", 0)


def names(tasks):
    return [task["name"].partition("-")[0] for task in tasks]


def attempts(tasks):
    return dict(zip(names(tasks), (task["run_count"] for task in tasks), strict=True))


def assert_chain(tasks):
    assert names(tasks) == TASKS
    for before, task in pairwise(tasks):
        assert [edge["id"] for edge in task["task_inputs"]["record"]] == [before["id"]]


def fail_in(monkeypatch, stage, fault):
    """Call `fault(run)` ahead of each attempt at a stage."""
    execute = Run.execute

    def failing(run, name):
        if name == stage:
            fault(run)
        execute(run, name)

    monkeypatch.setattr(Run, "execute", failing)


def test_run_book_in_a_users_flow_is_a_chain_of_tasks_with_a_log(server, book, out):
    from prefect import flow

    replace_in(book / "netting_sets.csv", "1000,92", "1000,10")

    @flow
    def nightly():
        return flows.run_book(str(book), str(out), EARLIER, UNREACHED, workers=2)

    results = xvacube.open_results(nightly())
    with pytest.warns(UserWarning, match=".") as issued:
        assert_same_figures(results, xvacube.run(book, date=EARLIER, settings=UNREACHED))
    (run,) = server.flow_runs(RUN, out)
    assert (run["name"], run["state_type"]) == (EARLIER, "COMPLETED")
    assert run["parent_task_run_id"]
    assert_chain(server.tasks(run, len(TASKS)))

    log = server.log(run)
    warned = [text for level, text in log if level == logging.WARNING]
    assert warned == [str(warning.message) for warning in issued]
    assert len(warned) > len(xvacube.check(book, settings=UNREACHED).warnings) > 0
    timed = [text.partition(":")[0] for _, text in log if ": computed in " in text]
    assert timed == TASKS[1:-1]
    (artifact,) = server.read("artifacts", artifacts={"flow_run_id": {"any_": [run["id"]]}})
    assert artifact["key"] == "xvacube-summary"


def test_dataframes_run_the_same_tasks_and_never_reach_the_server(server, book, out):
    trades = pd.read_csv(book / "trades.csv", dtype=str, keep_default_na=False)
    trades["trade_id"] = "confidential-" + trades["trade_id"]
    results = xvacube.run(book, out=out, trades=trades, settings=QUICK, direct=False)
    assert results.npv["trade_id"].str.startswith("confidential-").all()
    (run,) = server.flow_runs(RUN, out)
    assert_chain(server.tasks(run, len(TASKS)))
    server.log(run)
    assert len(json.dumps(run["parameters"])) < 200 + len(str(out))
    held = b"".join(file.read_bytes() for file in server.home.glob("prefect.db*"))
    assert str(out).encode() in held
    assert b"confidential-" not in held


def test_a_lost_connection_is_retried_on_a_new_one(server, no_waits, book, out, monkeypatch):
    clients = []

    def lose_the_first(run):
        clients.append(run._client)
        if len(clients) == 1:
            run._client.close()
            raise ConnectionError("the Dask scheduler was lost")

    expected = xvacube.run(book, settings=QUICK)
    fail_in(monkeypatch, "margin", lose_the_first)
    with open_cluster(ClusterChoice(1), 0) as own:
        folder = flows.run_book(book, out, settings=QUICK, scheduler=own.scheduler.address)
    results = xvacube.open_results(folder)
    assert_same_figures(results, expected)
    assert [s for s, own in results.manifest["stages"].items() if own["reused"]] == TASKS[1:4]
    (run,) = server.flow_runs(RUN, out)
    assert attempts(server.tasks(run, len(TASKS))) == dict.fromkeys(TASKS, 1) | {"margin": 2}


def test_a_users_client_serves_the_flows_and_outlives_a_retry(
    server, no_waits, book, out, monkeypatch
):
    clients = []

    def fail_once(run):
        clients.append(run._client)
        if len(clients) == 1:
            raise ConnectionError("no answer")

    fail_in(monkeypatch, "margin", fail_once)
    with (
        open_cluster(ClusterChoice(1), 0) as cluster,
        Client(cluster.scheduler.address, set_as_default=False) as own,
    ):
        options = {"out": out, "settings": QUICK, "scheduler": own, "direct": False}
        xvacube.run(book, **options)
        outcomes = xvacube.backfill(book, start=EARLIER, end=DATE, **options)
        assert own.submit(sum, [1, 2]).result() == 3
    assert [outcome.status for outcome in outcomes] == ["computed", "unchanged"]
    assert clients == [own] * 3


def test_bad_input_is_not_retried(server, book, out):
    replace_in(book / "trades.csv", "payer", "sideways")
    with pytest.raises(xvacube.InputError, match="sideways"):
        flows.run_book(book, out)
    (run,) = server.flow_runs(RUN, out)
    assert "sideways" in run["state"]["message"]
    assert attempts(server.tasks(run, 1)) == {"load": 1}


@pytest.mark.parametrize("retries", [0, 3])
def test_a_schedules_retries_replace_the_usual(server, no_waits, book, out, monkeypatch, retries):
    from prefect.settings import temporary_settings

    from xvacube.flows import schedule

    tried = []

    def fail(run):
        tried.append(run)
        raise ConnectionError("no answer")

    fail_in(monkeypatch, "scenarios", fail)
    monkeypatch.setattr(schedule, "business_date", lambda *_: date.fromisoformat(DATE))
    monkeypatch.setattr(schedule, "wait_for_snapshot", lambda *_: None)
    order = schedule.StandingOrder(str(book), {}, [], str(out), 1, None, "UTC", 0, retries)
    with temporary_settings({"tasks.default_retries": 5}), pytest.raises(ConnectionError):
        schedule.scheduled_run(order)
    assert len(tried) == 1 + retries


def test_backfill_book_has_a_subflow_for_each_date_that_it_computes(server, book, out):
    xvacube.run(book, out=out, date=EARLIER, settings=QUICK)
    statuses = flows.backfill_book(str(book), str(out), EARLIER, DATE, QUICK)
    assert statuses == {EARLIER: "unchanged", DATE: "computed"}
    (backfill,), (run,) = server.flow_runs(BACKFILL, out), server.flow_runs(RUN, out)
    assert (backfill["name"], run["name"]) == (f"{EARLIER} to {DATE}", DATE)
    assert run["parent_task_run_id"] in [task["id"] for task in server.tasks(backfill, 3)]
    assert_chain(server.tasks(run, len(TASKS)))
    assert (logging.INFO, f"{EARLIER}: unchanged") in server.log(backfill)


def test_backfill_book_refuses_an_empty_range(server, book, out):
    with pytest.raises(xvacube.InputError, match="there is no snapshot"):
        flows.backfill_book(book, out, DATE, EARLIER)
    assert not out.exists()
