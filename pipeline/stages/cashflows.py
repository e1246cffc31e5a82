"""Stage 2: the table of distinct flows with their buckets, and the market on their fixing days."""

import numpy as np

from xvacube.data.results.cube_store import CubeStore
from xvacube.pipeline.cluster.tasks import StageRunner
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.scenarios import interpolate, read_nodes
from xvacube.pipeline.stages.stage_report import StageReport
from xvacube.pricing.simulation.paths import Paths, Samples
from xvacube.pricing.simulation.references import References
from xvacube.pricing.simulation.sampling import BLOCK_PATHS

_CHUNK_ROWS = 2048
_NO_DAYS = np.zeros(0, np.int64)


def run(runner: StageRunner) -> StageReport:
    job, store = runner.job, runner.store
    store.create_group("cashflows", currency=job.economy.currency)
    _write_flow_table(runner)
    wanted = job.fixing_days
    days = np.concatenate([_NO_DAYS, *wanted.values()])
    series = np.repeat(np.array(list(wanted), object), [len(d) for d in wanted.values()])
    store.write_labels("cashflows", "observation", series=series, fixing_date=runner.dates(days))
    store.write_labels("cashflows", "path", path=np.arange(job.sampling.paths))
    store.create_cube(
        "cashflows/fixing",
        {"observation": len(days), "path": job.sampling.paths},
        (_CHUNK_ROWS, BLOCK_PATHS),
        "a series on a day that a flow is fixed",
    )
    runner.map(_fix_block, range(job.sampling.blocks if wanted else 0))
    return StageReport()


def _write_flow_table(runner: StageRunner) -> None:
    job = runner.job
    families = job.portfolio.families
    counts = [len(family) for family in families]
    pay = job.portfolio.by_claim(lambda family: family.pay)
    runner.store.write_labels(
        "cashflows",
        "flow",
        kind=np.repeat(np.array([family.kind for family in families], object), counts),
        currency=np.repeat(np.array([family.currency for family in families], object), counts),
        known_date=runner.dates(job.portfolio.by_claim(lambda family: family.known)),
        payment_date=runner.dates(pay),
        bucket_date=runner.dates(job.timeline.days[job.timeline.buckets(pay)]),
        unit_value=job.portfolio.unit_values(job.economy),
    )


def _fix_block(job: Job, store: CubeStore, block: int) -> None:
    paths = job.sampling.paths_of(range(block, block + 1))
    values = dict(job.simulate(block, job.fixing_days).values)
    if job.settings.simulation.fixing_interpolation == "linear":
        nodes, grid = read_nodes(job, store, paths), job.timeline.days
        for series, days in job.fixing_days.items():
            if series.startswith("rates:"):
                values[series] = interpolate(grid, nodes.at(series, grid), days)
    rows = list(values.values())
    store.write("cashflows/fixing", (slice(None), paths), np.concatenate(rows))


def read_paths(job: Job, store: CubeStore, block: int) -> Paths:
    """One stored block of paths."""
    paths = job.sampling.paths_of(range(block, block + 1))
    wanted = job.fixing_days
    rows = store.read("cashflows/fixing", (slice(None), paths))
    cuts = np.cumsum([len(days) for days in wanted.values()], dtype=int)
    fixings = Samples(wanted, dict(zip(wanted, np.split(rows, cuts), strict=False)))
    references = References(job.economy, job.sampling, block, job.nodes, job.portfolio.references)
    return Paths(paths.stop - paths.start, read_nodes(job, store, paths), fixings, references)
