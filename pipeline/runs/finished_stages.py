"""The markers of finished stages, and the reuse of a stage from another folder."""

import base64
import json
from collections.abc import Sequence
from dataclasses import dataclass, fields
from hashlib import sha256
from typing import Any

import numpy as np

from xvacube.data.files.folder import Folder
from xvacube.data.results.cube_store import CubeStore, DamagedCubeError, Region
from xvacube.data.results.result_store import MARKERS
from xvacube.pipeline.cluster.tasks import StageRunner
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.set_figures import SetFigures
from xvacube.pipeline.stages.stage_report import StageReport

_CHUNKS_A_TASK = 32


@dataclass(frozen=True)
class StoredStage:
    """One stage of the zarr store `cubes` in a run's folder.

    Its marker is a line with a SHA-256, and then the JSON that it is the hash of.
    """

    folder: Folder
    cubes: str
    stage: str

    @property
    def store(self) -> CubeStore:
        return CubeStore((self.folder / self.cubes).url)

    @property
    def _marker(self) -> str:
        return f"{MARKERS}/{self.cubes}-{self.stage}"

    def finish(self, key: str, report: StageReport) -> None:
        content = {
            "key": key,
            "layout": self.store.layout(self.stage),
            "checks": report.checks,
            "warnings": report.warnings,
            "figures": [
                [_encode(getattr(own, f.name)) for f in fields(own)] for own in report.figures
            ],
        }
        body = json.dumps(content).encode()
        self.folder.write(self._marker, sha256(body).hexdigest().encode() + b"\n" + body)

    def unmark(self) -> None:
        self.folder.delete(self._marker)

    def marker(self, key: str) -> dict[str, Any] | None:
        """None unless the stage was finished under this key."""
        digest, _, body = (self.folder.read(self._marker) or b"").partition(b"\n")
        if sha256(body).hexdigest().encode() != digest:
            return None
        marker: dict[str, Any] = json.loads(body)
        return marker if marker["key"] == key else None

    def take_from(self, other: Folder, key: str, runner: StageRunner) -> StageReport | None:
        """Copy the stage if `other` has it under this key, and have the workers check the copy.

        No lock is needed: a copy of a folder that changes meanwhile does not pass the check.
        """
        theirs = StoredStage(other, self.cubes, self.stage)
        if (marker := theirs.marker(key)) is None:
            return None
        try:
            self.store.copy_group(self.stage, theirs.store)
            if theirs.marker(key) != marker or self.store.layout(self.stage) != marker["layout"]:
                return None
            self.store.require_whole(self.stage)
            chunks = self.store.chunk_regions(self.stage)
            firsts = range(0, len(chunks), _CHUNKS_A_TASK)
            runner.map(_verify, [chunks[first : first + _CHUNKS_A_TASK] for first in firsts])
        except (DamagedCubeError, FileNotFoundError):
            return None
        return _report(marker)

    def report(self, key: str) -> StageReport | None:
        """What the stage found, if it was finished under this key."""
        marker = self.marker(key)
        return None if marker is None else _report(marker)


def _report(marker: dict[str, Any]) -> StageReport:
    figures = [SetFigures(*map(_decode, own)) for own in marker["figures"]]
    return StageReport(marker["checks"], marker["warnings"], figures)


def _verify(_: Job, store: CubeStore, chunks: Sequence[tuple[str, Region]]) -> None:
    for name, region in chunks:
        store.read(name, region)


def _encode(value: Any) -> list[Any]:
    array = np.asarray(value)
    return [array.dtype.str, array.shape, base64.b64encode(array.tobytes()).decode()]


def _decode(entry: list[Any]) -> Any:
    dtype, shape, text = entry
    array = np.frombuffer(base64.b64decode(text), dtype).reshape(shape)
    return array if shape else array.item()
