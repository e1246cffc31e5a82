"""The steps of a risk run: load, the five stages, publish. Each may be repeated after a fault."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from typing import Self

from xvacube.data.results.result_store import ResultStore
from xvacube.pipeline.cluster.connection import Cluster
from xvacube.pipeline.cluster.runner import Progress
from xvacube.pipeline.planning.plan import Plan
from xvacube.pipeline.runs.disk_space import require_room
from xvacube.pipeline.runs.run import Run, open_run
from xvacube.pipeline.stages.order import STAGES


def no_progress(stage: str, done: int, total: int) -> None:
    """The `Progress` of a run that nobody watches."""


class RunSession:
    """One risk run across its attempts: its plan, its cluster, and the stages done so far.

    A step that fails gives up the cluster and the work folder, as either may be the cause. The
    next step starts on new ones, and takes the finished stages from the old folder.
    """

    def __init__(
        self,
        read_plan: Callable[[], Plan],
        out: str,
        cluster: Cluster,
        progress: Progress = no_progress,
    ) -> None:
        self.results = ResultStore(out)
        self._read_plan, self._cluster, self._progress = read_plan, cluster, progress
        self._opened = ExitStack()
        self._run: Run | None = None
        self._stages_done = 0
        self._published: str | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close()

    @cached_property
    def plan(self) -> Plan:
        """The book is read once. Raises InputError if it is bad."""
        return self._read_plan()

    def load(self) -> None:
        """Read the book, check the results' folder, and get the cluster ready."""
        self._after_stages(0)

    def execute(self, stage: str) -> bool:
        """Compute a stage, or reuse a stored one. Returns whether it was reused."""
        return self._after_stages(STAGES.index(stage) + 1).reused(stage)

    def publish(self) -> str:
        """Write the result files, and return their folder, `out`/DATE."""
        if self._published is None:
            run = self._after_stages(len(STAGES))
            with self._reset_on_fault():
                self._published = run.publish()
        return self._published

    def _after_stages(self, count: int) -> Run:
        """The run, once its first `count` stages are done."""
        run = self._run = self._run or self._open()
        with self._reset_on_fault():
            for stage in STAGES[self._stages_done : count]:
                run.execute(stage)
                self._stages_done += 1
        return run

    def _open(self) -> Run:
        plan, out = self.plan, self.results.root
        self.results.require_writable()  # before a cluster is started
        require_room(plan, out)
        with self._reset_on_fault():
            client = self._cluster.client(plan.cube_bytes)
            return self._opened.enter_context(open_run(plan, out.url, client, self._progress))

    @contextmanager
    def _reset_on_fault(self) -> Iterator[None]:
        try:
            yield
        except Exception:
            self._close()
            self._cluster.close()
            raise

    def _close(self) -> None:
        self._run, self._stages_done = None, 0
        self._opened.close()


def run_directly(session: RunSession) -> str:
    """Take every step without Prefect, and return the results' folder."""
    session.load()
    for stage in STAGES:
        session.execute(stage)
    return session.publish()
