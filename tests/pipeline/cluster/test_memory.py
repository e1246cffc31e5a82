"""Tasks shrink to fit the smallest worker, and no figure moves."""

from collections import Counter
from contextlib import contextmanager

import pytest

import xvacube
from tests.app.small_book import TRADES, assert_same_figures, replace_in, write_book
from xvacube.data.book import BookSource, load_book
from xvacube.pipeline.cluster.connection import ClusterChoice, open_cluster
from xvacube.pipeline.planning.plan import plan_run
from xvacube.pipeline.runs.run import open_run
from xvacube.pipeline.stages.order import STAGES

pytestmark = pytest.mark.slow

ROOMY, CRAMPED = 2**34, 2**19


@contextmanager
def cluster_with(limit):
    """The scheduler is told the limit, and the worker is not held to it."""
    with open_cluster(ClusterChoice(1), 0) as client:
        for worker in client.cluster.scheduler.workers.values():
            worker.memory_limit = limit
        yield client


def run(book, out, limit):
    tasks = Counter()

    def progress(stage, _, total):
        tasks[stage] = total

    plan = plan_run(load_book(BookSource(str(book)), None, {}))
    with cluster_with(limit) as client, open_run(plan, str(out), client, progress) as running:
        for stage in STAGES:
            running.execute(stage)
        return xvacube.open_results(running.publish()), tasks


def test_memory_sets_task_sizes_and_a_stage_is_reused_under_other_sizes(tmp_path):
    book, roomy, cramped = write_book(tmp_path / "book"), tmp_path / "roomy", tmp_path / "cramped"
    replace_in(book / "run.toml", "paths = 2048", "paths = 256")
    swap = "S{0},swap,ACME,SET-{0},EUR,1000000,2026-09-30,2029-09-28,payer,0.0{0}\n"
    (book / "trades.csv").write_text(TRADES + "".join(map(swap.format, range(10, 31))))
    (large, few), (small, many) = run(book, roomy, ROOMY), run(book, cramped, CRAMPED)
    assert_same_figures(small, large)
    assert many["netting"] > few["netting"]
    assert many["valuation"] > few["valuation"]

    replace_in(book / "netting_sets.csv", "5000,5000", "9000,9000")
    (large, _), (small, _) = run(book, cramped, ROOMY), run(book, roomy, CRAMPED)
    assert all(each.manifest["stages"]["netting"]["reused"] for each in (small, large))
    assert_same_figures(small, large)
