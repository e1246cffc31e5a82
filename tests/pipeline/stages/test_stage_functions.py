"""A stage's work is a plain function of Datasets, which needs no store and no cluster."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests import books
from tests.books import TODAY, Book, bond, margin
from tests.pipeline.stages.mixed_books import STILL
from tests.pipeline.stages.random_books import day
from xvacube.data.book import BookSource, load_book
from xvacube.data.results.cubes import CUBES
from xvacube.pipeline.cluster.tasks import Tile
from xvacube.pipeline.planning.plan import plan_run
from xvacube.pipeline.stages.margin import measure_sets
from xvacube.pipeline.stages.netting import net_sets
from xvacube.pipeline.stages.profiles import join_profiles
from xvacube.pipeline.stages.scenarios import simulate_market
from xvacube.pipeline.stages.valuation import value_sets

PATHS, THRESHOLD, LIFE = 16, 4e5, 200
MARKET = books.quotes("zero", "EUR", {"1Y": 0.0}) + books.credit("ACME", 0.02)
BOOK = Book(
    [bond("CSA", day(LIFE))],
    [margin("CSA", THRESHOLD)],
    MARKET,
    bank=None,
    models={"rates.EUR": STILL},
).simulation(paths=PATHS)


def test_the_stages_chain_in_memory_and_the_last_needs_no_trade():
    arguments = BOOK.arguments()
    tables = {name: own for name, own in arguments.items() if isinstance(own, pd.DataFrame)}
    job = plan_run(load_book(BookSource(**tables), TODAY, arguments["settings"])).job
    tile, nothing = Tile(range(1), range(1), job.dates), np.zeros((0, 0, PATHS), np.float32)
    cubes = simulate_market(job, {}, tile)[0]
    cubes["scenarios"]["cumulative_hazard"] = xr.Variable(
        ("stochastic_name", "grid_date", "path"), nothing
    )
    cubes |= net_sets(job, cubes, tile)[0]
    measured, pieces = measure_sets(job, cubes, tile)
    daily, _ = join_profiles({sets: [own] for sets, own in pieces.items()}, job, cubes, tile)
    cubes |= measured | {"exposure": measured["exposure"].merge(daily["exposure"])}
    assert float(cubes["exposure"]["positive"].max()) == pytest.approx(THRESHOLD)

    _, (valued,) = value_sets(replace(job, portfolio=None), cubes, tile)
    cva = valued.figures.sums[1].sum() / PATHS
    assert cva == pytest.approx(THRESHOLD * 0.6 * -np.expm1(-0.02 * LIFE / 365), rel=1e-4)


def test_every_stored_cube_is_the_one_that_is_declared():
    results = BOOK.run()
    for group in ("scenarios", "netting", "margin", "exposure", "valuation"):
        for name, cube in results.cubes(group).data_vars.items():
            declared = CUBES[group, name]
            assert (cube.dims, cube.attrs["long_name"]) == (declared.dims, declared.meaning)
    assert results.cubes("exposure")["positive"].attrs["units"] == "EUR"
