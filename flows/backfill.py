"""A backfill as a Prefect flow, in which each date that is computed is a risk run of its own."""

from collections.abc import Callable

from xvacube.flows.log_handlers import log_handlers_kept
from xvacube.pipeline.planning.plan import Plan
from xvacube.pipeline.runs.backfill import Backfill, DateOutcome

with log_handlers_kept():
    from prefect import flow

    from xvacube.flows.server import start_embedded_server


def backfill_as_flow(
    backfill: Backfill, runner: Callable[[Plan], Callable[[], object]]
) -> tuple[DateOutcome, ...]:
    """Run a backfill under Prefect. The flow fails, naming the dates, if any of them did."""
    start_embedded_server()
    outcomes: list[DateOutcome] = []

    @flow(name="xvacube-backfill", flow_run_name="{start} to {end}", persist_result=False)
    def backfill_dates(start: str, end: str) -> None:
        outcomes.extend(backfill.run(runner))

    backfill_dates(backfill.book.start.isoformat(), backfill.book.end.isoformat())
    return tuple(outcomes)
