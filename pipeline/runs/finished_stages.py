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
from xvacube.pricing.risk.profile import Profile

_CHUNKS_A_TASK = 32


@dataclass(frozen=True)
class StoredStage:
    """One stage of the zarr store `cubes` in a run's folder, which wrote `groups` there.

    Its marker is a line with a SHA-256, and then the JSON that it is the hash of.
    """

    folder: Folder
    cubes: str
    stage: str
    groups: Sequence[str] = ()

    @property
    def store(self) -> CubeStore:
        return CubeStore((self.folder / self.cubes).url)

    @property
    def _marker(self) -> str:
        return f"{MARKERS}/{self.cubes}-{self.stage}"

    def finish(self, key: str, report: StageReport) -> None:
        content = {
            "key": key,
            "layout": self._layout(),
            "checks": report.checks,
            "warnings": report.warnings,
            "profiles": list(map(_encode_fields, report.profiles)),
            "figures": list(map(_encode_fields, report.figures)),
        }
        body = json.dumps(content).encode()
        self.folder.write(self._marker, sha256(body).hexdigest().encode() + b"\n" + body)

    def _layout(self) -> list[str]:
        return [self.store.layout(group) for group in self.groups]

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
            for group in self.groups:
                self.store.copy_group(group, theirs.store)
            if theirs.marker(key) != marker or self._layout() != marker["layout"]:
                return None
            for group in self.groups:
                self.store.require_whole(group)
            chunks = [own for group in self.groups for own in self.store.chunk_regions(group)]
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
    profiles = [Profile(*map(_decode, own)) for own in marker["profiles"]]
    return StageReport(marker["checks"], marker["warnings"], profiles, figures)


def _verify(_: Job, store: CubeStore, chunks: Sequence[tuple[str, Region]]) -> None:
    for name, region in chunks:
        store.read(name, region)


def _encode_fields(record: Profile | SetFigures) -> list[list[Any]]:
    return [_encode(getattr(record, field.name)) for field in fields(record)]


def _encode(value: Any) -> list[Any]:
    array = np.asarray(value)
    return [array.dtype.str, array.shape, base64.b64encode(array.tobytes()).decode()]


def _decode(entry: list[Any]) -> Any:
    dtype, shape, text = entry
    array = np.frombuffer(base64.b64decode(text), dtype).reshape(shape)
    return array if shape else array.item()
