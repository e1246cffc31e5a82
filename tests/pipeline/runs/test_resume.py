"""A run redoes what a change or a fault touched, and ends in the figures of a clean run."""

import shutil

import pytest
import xarray as xr

from tests.app.small_book import DATE, replace_in
from tests.data.results.test_cube_store import cut, flip
from tests.pipeline.runs.stored_runs import (
    assert_equal_figures,
    plan_of,
    redone,
    run_plan,
    stop_after,
)
from xvacube.data.results.cube_store import DamagedCubeError
from xvacube.data.results.result_store import ResultStore
from xvacube.pipeline.runs import stage_keys
from xvacube.pipeline.stages.order import STAGES

MARKET = f"market/{DATE}.csv"
DAMAGES = pytest.mark.parametrize(
    "damage", [lambda c: c.unlink(), cut, flip], ids=["gone", "cut", "flip"]
)


@pytest.fixture
def out(clean, tmp_path):
    return shutil.copytree(clean.path.parent, tmp_path / "out")


@pytest.mark.parametrize(
    ("file", "old", "new", "first"),
    [
        ("netting_sets.csv", "5000,1000", "5000,2000", "margin"),
        ("netting_sets.csv", ",92", ",30", "scenarios"),
        ("trades.csv", "payer,0.02", "payer,0.03", "cashflows"),
        ("trades.csv", "002,swap", "two,swap", None),
        (MARKET, "10Y,0.02", "10Y,0.0200001", "scenarios"),
        (MARKET, "recovery,ACME,,0.4", "recovery,ACME,,0.3", "valuation"),
        ("run.toml", "0.008", "0.009", "scenarios"),
        ("run.toml", "[simulation]", "[simulation]\nseed = 3", "scenarios"),
        ("run.toml", "[simulation]", "[valuation]\npfe_quantile = 0.9\n[simulation]", "margin"),
    ],
)
def test_a_change_moves_the_keys_from_its_stage_on(book, file, old, new, first):
    before = plan_of(book)
    replace_in(book / file, old, new)
    after = plan_of(book)
    keys = stage_keys.stage_keys(before.job), stage_keys.stage_keys(after.job)
    moved = tuple(stage for stage in STAGES if keys[0][stage] != keys[1][stage])
    assert moved == (STAGES[STAGES.index(first) :] if first else ())
    assert stage_keys.run_key(before) != stage_keys.run_key(after)


def test_the_key_ignores_an_unread_fixing_and_follows_the_code(book, monkeypatch):
    before = stage_keys.stage_keys(plan_of(book).job)
    (book / "fixings.csv").write_text("index,date,value\nEUR-EURIBOR-6M,2020-01-02,0.01\n")
    assert stage_keys.stage_keys(plan_of(book).job) == before
    monkeypatch.setattr(stage_keys, "_source", lambda: "another version")
    assert not {*stage_keys.stage_keys(plan_of(book).job).values()} & {*before.values()}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new", "stages"),
    [
        ("netting_sets.csv", "5000,5000", "90000,5000", ["margin", "valuation"]),
        (MARKET, "hazard,ACME,,0.02", "hazard,ACME,,0.05", ["valuation"]),
        ("trades.csv", "002,swap", "two,swap", []),
    ],
)
def test_reuse_gives_a_clean_run(book, out, client, tmp_path, file, old, new, stages):
    replace_in(book / file, old, new)
    published = {f: f.read_bytes() for f in (out / DATE).rglob("*") if f.is_file()}

    def untouched(_):
        assert all(file.read_bytes() == content for file, content in published.items())

    again = run_plan(plan_of(book), out, client, untouched)
    fresh = run_plan(plan_of(book), tmp_path / "fresh", client)
    assert redone(again) == stages
    assert_equal_figures(again, fresh)
    for stage in STAGES:
        xr.testing.assert_identical(again.cubes(stage), fresh.cubes(stage))


@pytest.mark.slow
def test_a_failed_run_is_resumed_and_then_cleared(book, client, clean, tmp_path):
    store = ResultStore(tmp_path / "out")
    stop_after("netting", plan_of(book), store.root.url, client)
    assert (store.dates(), len(store.unfinished())) == ([], 1)
    resumed = run_plan(plan_of(book), store.root.url, client)
    assert redone(resumed) == ["margin", "valuation"]
    assert_equal_figures(resumed, clean)
    assert store.root.names() == [DATE, "history.csv"]


@pytest.mark.slow
@DAMAGES
def test_a_damaged_stage_is_not_reused(book, out, client, clean, damage):
    damage(out / DATE / "cubes.zarr/netting/cashflow/c/1/0/0")
    damage(out / DATE / "cubes.zarr/cashflows/path/c/0")
    damage(out / DATE / ".stages/cubes.zarr-valuation")
    again = run_plan(plan_of(book), out, client)
    assert redone(again) == ["cashflows", "netting", "valuation"]
    assert_equal_figures(again, clean)


@pytest.mark.slow
@DAMAGES
def test_a_chunk_damaged_in_mid_run_is_made_again(book, client, clean, tmp_path, damage):
    def after(stage):
        if stage == "margin":
            damage(next(tmp_path.glob("out/.*/cubes.zarr/netting/value/c/1/0/0")))
        if stage == "valuation":
            next(tmp_path.glob("out/.*/cubes.zarr/valuation/risky_value/c/1/0/0")).unlink()

    results = run_plan(plan_of(book), tmp_path / "out", client, after)
    assert_equal_figures(results, clean)
    xr.testing.assert_identical(results.cubes("valuation"), clean.cubes("valuation"))


@pytest.mark.slow
def test_a_stage_damaged_twice_fails_by_name(book, client, tmp_path):
    def after(_):
        for chunk in tmp_path.glob("out/.*/cubes.zarr/scenarios/discount/c/0/0"):
            chunk.unlink()

    with pytest.raises(DamagedCubeError, match="scenarios/discount"):
        run_plan(plan_of(book), tmp_path / "out", client, after)
    assert ResultStore(tmp_path / "out").dates() == []
