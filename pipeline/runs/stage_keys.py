"""What each stage depends on, as a hash. Equal keys mean equal cubes and figures.

A key covers everything in the job but what its stage is known not to read, so that a new field
of the economy, the portfolio or a netting set counts from the start.
"""

from dataclasses import replace
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.planning.netting_set import NettingSet
from xvacube.pipeline.planning.plan import Plan
from xvacube.pipeline.runs.fingerprint import fingerprint
from xvacube.pricing.simulation.economy import Economy

_PACKAGES = ("xvacube", "numpy", "scipy", "numba", "pandas", "QuantLib", "zarr", "distributed")


def package_versions() -> dict[str, str]:
    """With a hash of the `source`, since two builds of xvacube may share a version number."""
    return _installed() | {"source": _source()}


@cache
def _installed() -> dict[str, str]:
    return {package: version(package) for package in _PACKAGES}


@cache
def _source() -> str:
    """A hash of every layer that computes."""
    sources = []
    for layer in ("pricing", "data", "pipeline"):
        root = Path(import_module(f"xvacube.{layer}").__path__[0])
        sources += [(str(f.relative_to(root)), f.read_bytes()) for f in sorted(root.rglob("*.py"))]
    return fingerprint(sources)


def stage_keys(job: Job) -> dict[str, str]:
    """By stage. Each key includes the one before it."""
    credit = job.economy.market.credit
    postings = (side for e in job.sets for side in (e.agreement.bank, e.agreement.counterparty))
    reads_credit = len(job.jumping) or any(posting.hazard_thresholds for posting in postings)
    terms = [(e.agreement, e.netting, e.jumps_at_default and e.dependence) for e in job.sets]
    flows = job.on_cashflows and len(job.unnetted)
    funded = len(job.jumping) and job.settings.valuation.funding_spread
    measured = job.settings.valuation.pfe_quantile, job.margin_cubes, bool(flows), bool(funded)
    inputs = {
        "scenarios": (_simulated(job), job.settings.simulation, job.timeline, job.nodes),
        "cashflows": (job.portfolio, job.fixing_days),
        "netting": [_without(e, "agreement", "netting", "dependence") for e in job.sets],
        "margin": (terms, job.settings.bank, reads_credit and credit, measured),
        "valuation": (job.settings, credit, [entry.dependence for entry in job.sets]),
    }
    keys, key = {}, fingerprint(package_versions())
    for stage, own in inputs.items():
        keys[stage] = key = fingerprint(key, stage, own)
    return keys


def run_key(plan: Plan) -> str:
    """Runs with equal keys have equal result files and warnings."""
    keys = [stage_keys(job) for job in (plan.job, plan.real_world_job) if job]
    labels = plan.book.trades[["trade_id", "netting_set", "counterparty", "row"]]
    return fingerprint(
        keys,
        labels.to_numpy(object),
        plan.npv,
        plan.book.calibration,
        plan.book.price_calibration,
        plan.warnings,
        plan.book.skipped.astype(str).to_numpy(object),
        plan.book.counterparties.astype(str).to_numpy(object),
    )


def _simulated(job: Job) -> tuple[Economy, list[str]]:
    """The economy that paths and values depend on, and the names that have a survival curve.

    The past fixings that trades read are in their claims. A party's own deterministic credit
    moves only the stored survival curves, which are written afresh when the stage is reused.
    """
    market = job.economy.market
    read = {*job.economy.hazards, *job.portfolio.references}
    credit = {name: market.credit[name] for name in sorted(read)}
    economy = replace(job.economy, market=replace(market, credit=credit, fixings={}))
    return economy, sorted(market.credit)


def _without(entry: NettingSet, *names: str) -> dict[str, object]:
    return {name: value for name, value in vars(entry).items() if name not in names}
