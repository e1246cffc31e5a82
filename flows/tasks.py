"""The Prefect tasks of a risk run: load, the five stages, publish.

Each takes the record that the one before returned, from which Prefect draws the run's graph.
They run in the flow's own process, and each stage submits its work to Dask.
"""

import time
from dataclasses import dataclass, replace

from prefect import get_run_logger

from xvacube.data.results.results import open_results
from xvacube.flows.handover import Handover
from xvacube.flows.retries import Retries, retried_task
from xvacube.flows.summary import leave_summary
from xvacube.pipeline.runs.session import RunSession

SESSIONS = Handover[RunSession]()


@dataclass(frozen=True)
class RunRecord:
    """A run so far: its key in `SESSIONS`, the warnings logged, and the seconds in its stages."""

    key: str
    warnings: tuple[str, ...]
    seconds: float = 0.0


@retried_task
def load(key: str) -> RunRecord:
    """Read and validate the book, and get the cluster ready."""
    session, log = SESSIONS[key], get_run_logger()
    session.load()
    plan = session.plan
    sizes = len(plan.book.trades), len(plan.book.netting_sets), plan.book.valuation_date
    log.info("Loaded %d trades in %d netting sets, as of %s", *sizes)
    for warning in plan.warnings:
        log.warning("%s", warning)
    return RunRecord(key, plan.warnings)


@retried_task
def scenarios(record: RunRecord) -> RunRecord:
    """Simulate the market and credit factors."""
    return _execute("scenarios", record)


@retried_task
def cashflows(record: RunRecord) -> RunRecord:
    """Bucket the trades' cash flows, and simulate their fixings."""
    return _execute("cashflows", record)


@retried_task
def netting(record: RunRecord) -> RunRecord:
    """Value each netting set on every date and path."""
    return _execute("netting", record)


@retried_task
def margin(record: RunRecord) -> RunRecord:
    """Find each netting set's collateral, and its exposure on every day."""
    return _execute("margin", record)


@retried_task
def valuation(record: RunRecord) -> RunRecord:
    """Find the CVA, DVA and risky values, and the trades' shares."""
    return _execute("valuation", record)


@retried_task
def publish(record: RunRecord) -> str:
    """Write the result files and the summary artifact, and name the results' folder."""
    folder, log = SESSIONS[record.key].publish(), get_run_logger()
    results = open_results(folder)
    leave_summary(results)
    for warning in results.warnings:
        if warning not in record.warnings:
            log.warning("%s", warning)
    log.info("Published %s. The stages took %.1f s", folder, record.seconds)
    return folder


def _execute(stage: str, record: RunRecord) -> RunRecord:
    started = time.perf_counter()
    reused = SESSIONS[record.key].execute(stage)
    seconds = time.perf_counter() - started
    get_run_logger().info("%s: %s in %.1f s", stage, "reused" if reused else "computed", seconds)
    return replace(record, seconds=record.seconds + seconds)


def run_tasks(key: str, retries: Retries) -> str:
    """Run the seven tasks in the current flow, and return the results' folder."""
    record = retries.applied_to(load)(key)
    for stage in (scenarios, cashflows, netting, margin, valuation):
        record = retries.applied_to(stage)(record)
    return retries.applied_to(publish)(record)
