"""The Prefect deployment that values a book on a cron schedule."""

from dataclasses import asdict, dataclass
from datetime import date
from functools import partial
from zoneinfo import available_timezones

from httpx import HTTPError, HTTPStatusError, InvalidURL

from xvacube.data.book import BookSource, load_book, parse_override
from xvacube.data.problems import InputError, Problem, nearest
from xvacube.flows.environment import NO_TELEMETRY, quiet_levels
from xvacube.flows.importing import IMPORTING_PREFECT
from xvacube.flows.schedule_rules import business_date, wait_for_snapshot
from xvacube.pipeline.cluster.connection import Cluster, ClusterChoice
from xvacube.pipeline.cluster.variables import variables_set
from xvacube.pipeline.planning.plan import Plan, plan_run
from xvacube.pipeline.runs.session import RunSession

with IMPORTING_PREFECT:
    from prefect import get_client, get_run_logger
    from prefect.client.schemas.schedules import CronSchedule
    from prefect.runtime import flow_run
    from prefect.schedules import Cron
    from prefect.settings import get_current_settings
    from prefect.types.entrypoint import EntrypointType

    from xvacube.flows.console import quiet_console
    from xvacube.flows.private_flow import private_flow
    from xvacube.flows.retries import Retries
    from xvacube.flows.risk_run import run_as_flow

FLOW_NAME = "xvacube-schedule"
RETRY_SECONDS = 60
# Without these variables the server reports its use to Prefect's makers.
_START_SERVER = "DO_NOT_TRACK=1 PREFECT_SERVER_ANALYTICS_ENABLED=false prefect server start"


@dataclass(frozen=True)
class StandingOrder:
    """The parameters of every run of a schedule, as plain values that the Prefect server stores.

    `files` stand in for the book's own, by `BookSource` field. `overrides` are KEY=VALUE.
    """

    book: str
    files: dict[str, str]
    overrides: list[str]
    out: str
    workers: int | None
    scheduler: str | None
    timezone: str
    wait_minutes: float
    retries: int

    def plan(self, day: date | None) -> Plan:
        """Read the book as it is now, for `day` or else for its latest snapshot."""
        source = BookSource(folder=self.book, **self.files)
        return plan_run(load_book(source, day, dict(map(parse_override, self.overrides))))


def check_timetable(cron: str, timezone: str) -> None:
    """Raise InputError for a cron expression or a time zone that Prefect cannot follow."""
    problems = []
    if not _is_cron(cron):
        remedy = "give minute, hour, day, month and weekday, like '0 19 * * 1-5'"
        problems.append(Problem("--cron", None, None, f"{cron!r} is not a schedule", remedy))
    if timezone not in (zones := available_timezones()):
        remedy = f"give an IANA name, like {nearest(timezone, sorted(zones)) or 'Europe/London'}"
        cause = f"{timezone!r} is not a time zone"
        problems.append(Problem("--timezone", None, None, cause, remedy))
    if problems:
        raise InputError(problems)


def _is_cron(cron: str) -> bool:
    try:
        CronSchedule(cron=cron)
    except ValueError:
        return False
    # Prefect reads a sixth field as seconds, where other schedulers put the seconds first.
    return len(cron.split()) in (1, 5)


def check_server() -> None:
    """Raise unless PREFECT_API_URL names a server that lets us in."""
    url = get_current_settings().api.url
    if not url:
        cause = "is not set, and a schedule needs a Prefect server"
        remedy = f"run '{_START_SERVER}', and set it to the API address that is printed"
        raise InputError([Problem("PREFECT_API_URL", None, None, cause, remedy)])
    try:
        with quiet_console(), get_client(sync_client=True) as client:
            client.read_flows(limit=1)
    except HTTPStatusError as error:
        cause = f"the server at {url} answers with status {error.response.status_code}"
        remedy = "check that the address ends in /api, and check PREFECT_API_AUTH_STRING"
        raise InputError([Problem("PREFECT_API_URL", None, None, cause, remedy)]) from error
    except (HTTPError, InvalidURL) as error:
        raise ConnectionError(f"no Prefect server answers at {url}") from error


def serve(order: StandingOrder, name: str, cron: str) -> None:
    """Create or update the deployment, and carry out its runs, one at a time, until stopped."""
    # Each run is a process of its own, which inherits the variables.
    with quiet_console(), variables_set(NO_TELEMETRY | quiet_levels()):
        scheduled_run.serve(
            name=name,
            schedule=Cron(cron, timezone=order.timezone),
            parameters={"order": asdict(order)},
            limit=1,
            # Left on, the schedule shows a night without this process as a late run.
            pause_on_shutdown=False,
            print_starting_message=False,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )


@private_flow(FLOW_NAME)
def scheduled_run(order: StandingOrder) -> str:
    """Wait for the snapshot of the scheduled date, value the book, and name the results' folder."""
    day = business_date(flow_run.scheduled_start_time, order.timezone)
    get_run_logger().info(
        "Waiting up to %g minutes for the snapshot of %s", order.wait_minutes, day
    )
    wait_for_snapshot(order.book, day, order.wait_minutes)
    with (
        Cluster(ClusterChoice(order.workers, order.scheduler, processes=True)) as cluster,
        RunSession(partial(order.plan, day), order.out, cluster) as session,
    ):
        return run_as_flow(session, day, Retries(order.retries, RETRY_SECONDS))
