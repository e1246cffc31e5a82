"""The kind of Prefect flow that xvacube defines: one that reports only to the user's server."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from prefect import Flow

from xvacube.flows.environment import DO_NOT_TRACK
from xvacube.flows.server import server_ready

Parameters = ParamSpec("Parameters")
Outcome = TypeVar("Outcome")


class PrivateFlow(Flow[Parameters, Outcome]):
    """A flow whose call sends no telemetry.

    Called with no server, a plain flow starts one that has telemetry and no password, before any
    of the flow's own code runs.
    """

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        with DO_NOT_TRACK, server_ready():
            return super().__call__(*arguments, **named)

    def with_options(self, **options: Any) -> Flow[Parameters, Outcome]:
        with DO_NOT_TRACK:
            copy = super().with_options(**options)
        copy.__class__ = PrivateFlow  # Prefect's copy is always a plain flow
        return copy


def private_flow(
    name: str, run_name: str | Callable[[], str] | None = None
) -> Callable[[Callable[Parameters, Outcome]], Flow[Parameters, Outcome]]:
    """Like `prefect.flow`. The flow is never retried as a whole, since its tasks are."""

    def define(function: Callable[Parameters, Outcome]) -> Flow[Parameters, Outcome]:
        with DO_NOT_TRACK:
            return PrivateFlow(
                function, name=name, flow_run_name=run_name, retries=0, persist_result=False
            )

    return define
