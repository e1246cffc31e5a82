"""The five stages of a small job, in this thread and with the cubes in memory."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xvacube.data.results.cube_store import CubeStore, Region
from xvacube.pipeline.cluster.tasks import Outcome, Piece, StageRunner
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.order import STAGE_WORK
from xvacube.pipeline.stages.stage import run_stage
from xvacube.pipeline.stages.stage_report import StageReport
from xvacube.pricing.arrays import Floats


def run_in_memory(job: Job) -> StageReport:
    """Each set's profile and figures, and the warnings of all stages."""
    store = _MemoryStore("memory")
    filled = {name for stage in STAGE_WORK.values() for name in stage.by_products}
    stages = {name: own for name, own in STAGE_WORK.items() if name not in filled}
    reports = [run_stage(own, _LocalRunner(name, job, store)) for name, own in stages.items()]
    warnings = [warning for report in reports for warning in report.warnings]
    return StageReport({}, warnings, reports[-2].profiles, reports[-1].figures)


@dataclass(frozen=True)
class _MemoryStore(CubeStore):
    """What the stages use of a store. They never read labels back, nor change what they read."""

    cubes: dict[str, Floats] = field(default_factory=dict)

    def create_group(self, group: str, **attributes: Any) -> None:
        pass

    def remove_group(self, group: str) -> None:
        for name in [name for name in self.cubes if name.startswith(f"{group}/")]:
            del self.cubes[name]

    def write_labels(self, group: str, dimension: str, **columns: NDArray[Any]) -> None:
        pass

    def create_cube(
        self,
        name: str,
        sizes: Mapping[str, int],
        chunks: Sequence[int],
        meaning: str,
        unit: str = "",
        *,
        repetitive: bool = False,
    ) -> None:
        self.cubes[name] = np.empty(tuple(sizes.values()), np.float32)

    def write(self, name: str, region: Region, values: Floats) -> None:
        if values.size:
            self.cubes[name][region] = values

    def read(self, name: str, region: Region) -> Floats:
        return np.ascontiguousarray(self.cubes[name][region])


class _LocalRunner(StageRunner):
    def map(
        self, task: Callable[[Job, CubeStore, Piece], Outcome], pieces: Sequence[Piece]
    ) -> list[Outcome]:
        return [task(self.job, self.store, piece) for piece in pieces]
