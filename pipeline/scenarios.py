"""Stage 1: the market on the grid and on the margin nodes, a block of paths to a task."""

import numpy as np

from xvacube.data.cubes import CubeStore
from xvacube.pipeline.job import Job
from xvacube.pipeline.stage_report import StageReport
from xvacube.pipeline.tasks import StageRunner
from xvacube.pricing.paths import Samples
from xvacube.pricing.sampling import BLOCK_PATHS
from xvacube.pricing.simulation import simulate

_ALL = slice(None)


def run(runner: StageRunner) -> StageReport:
    job, store = runner.job, runner.store
    factors, names = _factors(job), sorted(job.economy.market.credit)
    store.create_group("scenarios", currency=job.economy.currency)
    store.write_labels("scenarios", "factor", factor=np.array(factors, object))
    store.write_labels("scenarios", "name", name=np.array(names, object))
    store.write_labels("scenarios", "date", date=runner.dates(job.nodes))
    store.write_labels("scenarios", "path", path=np.arange(job.sampling.paths))
    sizes = {"date": len(job.nodes), "path": job.sampling.paths}
    chunks = (len(job.nodes), BLOCK_PATHS)
    store.create_cube("scenarios/discount", sizes, chunks, "discount factor along the path")
    store.create_cube(
        "scenarios/state", {"factor": len(factors)} | sizes, (1, *chunks), "state of each factor"
    )
    curves = {"name": len(names), "date": len(job.nodes)}
    store.create_cube("scenarios/survival", curves, (1024, len(job.nodes)), "survival on the curve")
    hazards = np.array([job.party(name, job.nodes).cumulative_hazard[:, 0] for name in names])
    store.write("scenarios/survival", (_ALL, _ALL), np.exp(-hazards))
    runner.map(_simulate_block, range(job.sampling.blocks))
    return StageReport()


def _factors(job: Job) -> list[str]:
    return [f"rates:{currency}" for currency in job.economy.rates]


def _simulate_block(job: Job, store: CubeStore, block: int) -> None:
    factors, numeraire = _factors(job), job.economy.numeraire
    wanted = dict.fromkeys([*factors, numeraire], job.nodes)
    values = simulate(job.economy, job.sampling, block, wanted).values
    paths = job.sampling.paths_of(range(block, block + 1))
    store.write("scenarios/discount", (_ALL, paths), values[numeraire])
    store.write("scenarios/state", (_ALL, _ALL, paths), np.array([values[f] for f in factors]))


def read_nodes(job: Job, store: CubeStore, paths: slice) -> Samples:
    """The stored market on some paths."""
    states = store.read("scenarios/state", (_ALL, _ALL, paths))
    values = dict(zip(_factors(job), states, strict=True))
    values[job.economy.numeraire] = store.read("scenarios/discount", (_ALL, paths))
    return Samples(dict.fromkeys(values, job.nodes), values)
