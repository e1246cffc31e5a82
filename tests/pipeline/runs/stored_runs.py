"""Runs of a small book on one shared cluster, for the tests of the store."""

from contextlib import suppress
from datetime import date

import pandas as pd

from tests.app.small_book import DATE
from xvacube.data.book import BookSource, load_book
from xvacube.data.results.results import open_results
from xvacube.pipeline.planning.plan import plan_run
from xvacube.pipeline.runs.run import open_run
from xvacube.pipeline.stages.order import STAGES

DAY = date.fromisoformat(DATE)
OTHER_SEED = {"simulation.seed": 2}


class Stopped(Exception):
    pass


def plan_of(book, settings=None):
    return plan_run(
        load_book(BookSource(str(book)), None, {"simulation.paths": 32, **(settings or {})})
    )


def run_plan(plan, out, client, after=lambda stage: None):
    with open_run(plan, str(out), client, lambda *_: None) as run:
        for stage in STAGES:
            run.execute(stage)
            after(stage)
        return open_results(run.publish())


def stop_after(last, plan, out, client):
    def stop(stage):
        if stage == last:
            raise Stopped

    with suppress(Stopped):
        run_plan(plan, out, client, stop)


def redone(results):
    return [stage for stage, entry in results.manifest["stages"].items() if not entry["reused"]]


def assert_equal_figures(first, second):
    for table in ("npv", "exposure", "xva", "totals"):
        pd.testing.assert_frame_equal(
            getattr(first, table), getattr(second, table), check_exact=True
        )
