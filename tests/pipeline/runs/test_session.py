"""A run's steps after a fault, and a backfill's after its cluster cannot be had."""

from datetime import date

import pytest

from tests.app.small_book import write_book
from tests.pipeline.runs.stored_runs import DAY, plan_of, redone
from xvacube.api.execution import execute_backfill
from xvacube.data.book import BookSource
from xvacube.data.problems import InputError
from xvacube.data.results.result_store import ResultStore
from xvacube.data.results.results import open_results
from xvacube.pipeline.cluster.connection import Cluster, ClusterChoice
from xvacube.pipeline.runs.backfill import Backfill, DateRange
from xvacube.pipeline.runs.session import RunSession, run_directly
from xvacube.pipeline.stages.order import STAGES

pytestmark = pytest.mark.slow


def test_publishing_is_repeated_without_computing_again(tmp_path, monkeypatch):
    plan, out = plan_of(write_book(tmp_path / "book")), str(tmp_path / "out")

    def no_answer(*_):
        raise TimeoutError

    with Cluster(ClusterChoice(1)) as cluster, RunSession(lambda: plan, out, cluster) as session:
        with monkeypatch.context() as patch:
            patch.setattr(ResultStore, "publish", no_answer)
            with pytest.raises(TimeoutError):
                run_directly(session)
        assert redone(open_results(session.publish())) == []
    assert ResultStore(out).unfinished() == []


def backfill_of(folder, report):
    source = BookSource(str(write_book(folder / "book")))
    dates = DateRange(source, date.min, DAY, {"simulation.paths": 32})
    return Backfill(dates, str(folder / "out"), False, report)


def test_a_cluster_that_cannot_be_had_ends_a_backfill(tmp_path):
    with pytest.raises(InputError, match="not a scheduler's address"):
        execute_backfill(backfill_of(tmp_path, pytest.fail), ClusterChoice(None, "no://"), True)


def test_a_backfill_tells_its_progress(tmp_path):
    heard = {}

    def progress(stage, done, total):
        heard[stage] = done == total

    execute_backfill(backfill_of(tmp_path, lambda _: None), ClusterChoice(1), True, progress)
    assert heard[STAGES[0]]
    assert heard[STAGES[-1]]
