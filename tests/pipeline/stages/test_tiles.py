"""How a stage is cut into tasks, and that the cut moves no figure."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import zarr

from tests import books
from tests.books import TODAY, Book, agreement, in_set, margin, swap, trade
from tests.pipeline.stages.mixed_books import cir
from xvacube.data.book import BookSource, load_book
from xvacube.data.results.cube_store import CubeStore
from xvacube.pipeline.cluster.tasks import StageRunner
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.planning.plan import plan_run
from xvacube.pipeline.stages.order import STAGE_WORK
from xvacube.pipeline.stages.stage import run_stage
from xvacube.pipeline.stages.workloads import walking

PATHS = 64
OPTION = {"notional": 1e7, "direction": "payer", "fixed_rate": 0.025, "position": "buy"}
OPTION |= {"exercise": "bermudan", "settlement": "physical"}
TRADES = [
    swap("A", "2033-08-17", start="2026-08-17", fixed_rate=0.025),
    swap("B", "2031-10-05", start="2026-10-05", direction="receiver", float_frequency="3M"),
    trade("cap", "C", "2032-01-09", notional=2e7, start="2027-01-09", direction="buy", strike=0.03),
    trade("swaption", "D", "2032-03-03", start="2027-03-03", **OPTION),
]
TERMS = [
    margin("THRESHOLD", 4e4, 1e4, mta=5e3, mpor_days=14),
    margin("LONG_PERIOD", mpor_days=28),
    margin("INITIAL", mpor_days=14, initial_margin_counterparty=2e4, counterparty="OTHER"),
    agreement("APART", netting="trade", counterparty="OTHER"),
]
RUNNING = margin("RUNNING", mpor_days=10, mta=1e4, counterparty="THIRD", margin_rule="balance")
SHORT = swap("SHORT", "2027-02-11", start="2026-08-11")
BOOK = Book(
    [
        t
        for own in TERMS
        for t in in_set(own["netting_set"], TRADES, counterparty=own["counterparty"])
    ]
    + in_set("RUNNING", [SHORT, SHORT | {"trade_id": "TWIN"}], counterparty="THIRD")
    + [SHORT],
    [*TERMS, RUNNING],
    [*books.EURO_CURVE, *books.PARTIES, *books.credit("OTHER", 0.05), *books.credit("THIRD", 0.03)],
    models={"rates.EUR": books.hull_white(), "credit.OTHER": cir("cir++", 0.02, 0.1)},
).simulation(paths=PATHS)


@dataclass(frozen=True)
class Runner(StageRunner):
    threads: int = 1
    rows: int = 10_000

    def map(self, task, pieces):
        return [task(self.job, self.store, piece) for piece in pieces]

    _threads = property(lambda self: self.threads)
    _task_bytes = property(lambda self: 4 * PATHS * self.rows)


def job_of(book):
    arguments = book.arguments()
    tables = {name: own for name, own in arguments.items() if isinstance(own, pd.DataFrame)}
    return plan_run(load_book(BookSource(**tables), TODAY, arguments["settings"])).job


@pytest.fixture(scope="module")
def job():
    return job_of(BOOK)


def tiles(job, **sizes):
    return Runner("margin", job, None, **sizes).tiles(walking(job, np.arange(len(job.sets))))


@pytest.mark.parametrize("sizes", [{}, {"threads": 2}, {"threads": 50}, {"rows": 70}, {"rows": 1}])
def test_tiles_cover_each_set_on_each_date_once_and_leave_a_running_balance_whole(job, sizes):
    found = tiles(job, **sizes)
    cells = Counter((s, date) for tile in found for s in tile.rows for date in tile.dates)
    assert cells == Counter((s, date) for s in range(len(job.sets)) for date in job.dates)
    running = [entry.name for entry in job.sets].index("RUNNING")
    assert [tile.dates for tile in found if running in tile.rows] == [job.dates]


def test_one_large_set_is_shared_out_by_dates_and_the_dearest_part_starts_first():
    starts = pd.date_range("2026-07-01", periods=60, freq="5D")
    trades = [
        swap(f"T{n}", f"{d + pd.DateOffset(years=9):%F}", start=f"{d:%F}")
        for n, d in enumerate(starts)
    ]
    job = job_of(Book(in_set("LARGE", trades)).simulation(paths=PATHS))
    assert len(tiles(job)) == 1
    found = tiles(job, threads=2)
    payments = job.portfolio.by_claim(lambda family: family.pay)
    counts = [np.isin(job.timeline.days.searchsorted(payments), tile.dates).sum() for tile in found]
    assert counts[0] == max(counts) < len(payments) / 2


def results_of(job, folder, **sizes):
    store = CubeStore(str(folder))
    stages = {name: stage for name, stage in STAGE_WORK.items() if name != "cashflows"}
    return {n: run_stage(stage, Runner(n, job, store, **sizes)) for n, stage in stages.items()}


@pytest.mark.slow
@pytest.mark.parametrize("grid", [{}, {"grid": "2W:8Y"}], ids=["default", "given"])
def test_no_figure_moves_with_the_cut(grid, tmp_path):
    job = job_of(BOOK.simulation(**grid))
    whole, cut = results_of(job, tmp_path / "whole"), results_of(job, tmp_path / "cut", rows=1)
    assert len(tiles(job, rows=1)) > 5 * len(tiles(job))
    for ours, theirs in zip(whole["margin"].profiles, cut["margin"].profiles, strict=True):
        assert (ours.peak_day, ours.days.tolist()) == (theirs.peak_day, theirs.days.tolist())
        np.testing.assert_allclose(ours.figures, theirs.figures, rtol=1e-5, atol=0.2)
    for ours, theirs in zip(whole["valuation"].figures, cut["valuation"].figures, strict=True):
        np.testing.assert_allclose(ours.sums / PATHS, theirs.sums / PATHS, rtol=1e-5, atol=0.01)
        np.testing.assert_allclose(ours.shares, theirs.shares, rtol=1e-4, atol=0.05)
    assert "marginals" not in zarr.open_group(tmp_path / "cut", mode="r")


def test_the_dates_after_a_set_has_ended_take_no_room():
    results = Book([SHORT, TRADES[0]]).simulation(paths=1024).run()
    chunks = results.path / "cubes.zarr" / "netting" / "value" / "c"
    sizes = {
        name: (chunks / str(row) / "3" / "0").stat().st_size
        for row, name in enumerate(results.xva["netting_set"])
    }
    assert sizes["SHORT"] < 0.01 * sizes["A"]
    assert not books.cube(results, "netting", "value", netting_set="SHORT")[96:].any()


def test_the_market_is_simulated_once_and_again_only_for_new_fixings(tmp_path, monkeypatch):
    blocks, simulate = [], Job.simulate
    monkeypatch.setattr(
        Job, "simulate", lambda job, *own: blocks.append(own[0]) or simulate(job, *own)
    )
    book = Book([TRADES[0]]).simulation(paths=2048, grid="1Y:8Y")
    book.run(out=tmp_path / "reused")
    assert sorted(blocks) == [0, 1]

    book = book.but(trades=[TRADES[0] | {"float_frequency": "3M"}])
    reused, fresh = book.run(out=tmp_path / "reused"), book.run(out=tmp_path / "fresh")
    assert [name for name, own in reused.manifest["stages"].items() if own["reused"]] == [
        "scenarios"
    ]
    assert reused.cubes("cashflows")["fixing"].equals(fresh.cubes("cashflows")["fixing"])
