"""Which faults Prefect retries a task after, how often, and how soon."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ParamSpec, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE

from xvacube.data.problems import InputError

Parameters = ParamSpec("Parameters")
Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Retries:
    """A retry policy: the number of further attempts at each task, and the seconds between them."""

    count: int
    seconds: float

    def applied_to(self, task: Task[Parameters, Outcome]) -> Task[Parameters, Outcome]:
        return task.with_options(retries=self.count, retry_delay_seconds=self.seconds)


USUAL_RETRIES = Retries(count=2, seconds=5)


def retried_task(function: Callable[Parameters, Outcome]) -> Task[Parameters, Outcome]:
    """Like `prefect.task`. Prefect caches nothing: the results' folder says what can be reused."""
    return Task(
        function,
        retries=USUAL_RETRIES.count,
        retry_delay_seconds=USUAL_RETRIES.seconds,
        retry_condition_fn=_may_pass,
        cache_policy=NO_CACHE,
        persist_result=False,
    )


def _may_pass(task: Any, task_run: Any, state: Any) -> bool:
    """Whether another attempt could end differently. Bad input stays bad."""
    return not isinstance(state.data, InputError)
