"""A backfill as a Prefect flow, in which each date that is computed is a risk run of its own."""

from collections.abc import Callable

from prefect import flow, get_client

from xvacube.pipeline.cluster.interrupts import children_ignore_ctrl_c
from xvacube.pipeline.planning.plan import Plan
from xvacube.pipeline.runs.backfill import Backfill, DateOutcome


def backfill_as_flow(
    backfill: Backfill, runner: Callable[[Plan], Callable[[], object]]
) -> tuple[DateOutcome, ...]:
    """Run a backfill under Prefect. The flow fails, naming the dates, if any of them did."""
    with children_ignore_ctrl_c():
        get_client(sync_client=True)  # the first client starts the embedded server, if one is due
    outcomes: list[DateOutcome] = []

    @flow(name="xvacube-backfill", flow_run_name="{first} to {last}", persist_result=False)
    def backfill_dates(first: str, last: str) -> None:
        outcomes.extend(backfill.run(runner))

    backfill_dates(backfill.book.first.isoformat(), backfill.book.last.isoformat())
    return tuple(outcomes)
