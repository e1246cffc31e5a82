"""A finished run, read back from its folder."""

import io
import json
import os
import weakref
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from xvacube.data.problems import InputError, Problem
from xvacube.data.storage.folder import Folder
from xvacube.data.store.cubes import FORMAT_VERSION, CubeStore
from xvacube.data.store.result_store import (
    CUBES,
    MANIFEST,
    DamagedResultError,
    ResultStore,
    read_checked,
)

if TYPE_CHECKING:
    import xarray as xr

_IDENTIFIERS = ("trade_id", "netting_set", "counterparty", "level", "name")
_DETAILS = ("full_name", "rating", "sector", "country")
_MAY_BE_EMPTY = ("effective_epe", "effective_epe_se", "peak_pfe", "peak_pfe_se", "pfe_limit")


@dataclass(frozen=True, eq=False)
class Results:
    """The tables and cubes of one valuation date, each read on first use.

    Amounts are in the reporting currency, seen from the bank. A column ending in `_se` is the
    standard error of the figure that it is named after. `path` is text only for a URL.
    """

    path: Path | str
    manifest: dict[str, Any] = field(repr=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to know before relying on the figures."""
        return tuple(self.manifest["warnings"])

    @cached_property
    def npv(self) -> pd.DataFrame:
        """Today's risk-free value of each trade."""
        return self._table("npv.csv")

    @cached_property
    def exposure(self) -> pd.DataFrame:
        """The exposure profile: one row for each netting set and date."""
        return self._dated("exposure.csv")

    @cached_property
    def counterparty_exposure(self) -> pd.DataFrame:
        """The EE and PFE of each counterparty's summed exposure, by date."""
        return self._dated("counterparty_exposure.csv")

    @cached_property
    def cashflows(self) -> pd.DataFrame:
        """Each netting set's expected cash flow in the bucket that starts on each date."""
        return self._dated("cashflows.csv")

    @cached_property
    def allocation(self) -> pd.DataFrame | None:
        """Each trade's share of its set's adjustments; None if the run did not allocate."""
        return self._table("allocation.csv") if "allocation.csv" in self.manifest["files"] else None

    @cached_property
    def xva(self) -> pd.DataFrame:
        """The risky value, bilateral CVA, CVA, DVA and COLVA of each netting set."""
        return self._table("xva.csv")

    @cached_property
    def totals(self) -> pd.DataFrame:
        """The figures of `xva` by counterparty, rating, sector, country and in all (`level`)."""
        return self._table("totals.csv")

    @cached_property
    def close_outs(self) -> pd.DataFrame | None:
        """The bilateral CVA under each close-out rule; None unless the run compared them."""
        compared = "close_outs.csv" in self.manifest.get("files", self._folder.names())
        return self._table("close_outs.csv") if compared else None

    @cached_property
    def skipped(self) -> pd.DataFrame | None:
        """The trades left out, and why; None unless the run had `inputs.skip_invalid`."""
        return self._table("skipped.csv") if "skipped.csv" in self.manifest["files"] else None

    def cubes(self, stage: str) -> "xr.Dataset":
        """Open the cubes that a stage stored. Their values stay on disk until they are used."""
        import xarray as xr

        root = self._folder / CUBES
        if not self.manifest.get("cubes", True):
            raise KeyError(f"the cubes of {self.path} were dropped; run the date again for them")
        stages = [name for name in root.names() if "." not in name]
        if stage not in stages:
            known = ", ".join(stages) or "none"
            raise KeyError(f"{root.url} has no stage {stage!r}; it has: {known}")
        CubeStore(root.url).require_whole(stage)
        store = CubeStore(root.url).open(read_only=True)
        # A temporary folder goes with its Results, and a missing chunk reads as NaN with no
        # error. So the Results must live as long as any array that reads from this store.
        weakref.finalize(store, id, self)
        cubes: xr.Dataset = xr.open_zarr(store, group=stage, consolidated=False)
        return cubes

    @property
    def _folder(self) -> Folder:
        return Folder(str(self.path))

    def _dated(self, name: str) -> pd.DataFrame:
        table = self._table(name)
        return table.assign(date=pd.to_datetime(table["date"], format="%Y-%m-%d"))

    def _table(self, name: str) -> pd.DataFrame:
        """Read a result file. A name like NA or 007 stays text."""
        return pd.read_csv(
            io.BytesIO(read_checked(self._folder, self.manifest, name)),
            dtype=dict.fromkeys((*_IDENTIFIERS, *_DETAILS), str),
            na_values={column: [""] for column in _MAY_BE_EMPTY},
            keep_default_na=False,
        )


def open_results(path: str | os.PathLike[str]) -> Results:
    """Open one date's results, DIR/DATE, a path or URL. Raises InputError if they are not whole."""
    named = ResultStore(path).root
    folder = _current(named)
    file = (folder / MANIFEST).url
    if (content := folder.read(MANIFEST)) is None:
        dates = ResultStore(named.url).dates()
        like = (named / str(dates[-1])).url if dates else "DIR/2026-06-30"
        remedy = f"name one date's folder, like {like}"
        raise InputError([Problem(named.url, None, None, "holds no finished run", remedy)])
    try:
        manifest = json.loads(content)
        newer = manifest["format_version"] > FORMAT_VERSION
    except (ValueError, KeyError, TypeError) as error:
        cause = "is not the manifest of a run"
        raise InputError([Problem(file, None, None, cause, "run the book again")]) from error
    if newer:
        cause = (
            f"has format {manifest['format_version']}; this xvacube reads up to {FORMAT_VERSION}"
        )
        raise InputError([Problem(file, None, None, cause, "upgrade xvacube")])
    for name in manifest.get("files", ()):
        try:
            read_checked(folder, manifest, name)
        except DamagedResultError as error:
            if _current(named) != folder or folder.read(MANIFEST) != content:
                return open_results(path)  # another run has just replaced it
            cause = "is missing or has changed since its run"
            problem = Problem((folder / name).url, None, None, cause, "run the book again")
            raise InputError([problem]) from error
    return Results(Path(folder.url) if folder.local else folder.url, manifest)


def open_latest(path: str | os.PathLike[str]) -> Results:
    """Open DIR/DATE or, given DIR alone, its latest date."""
    store = ResultStore(path)
    dates = store.dates()
    return open_results(store.folder(dates[-1]) if dates else path)


def _current(folder: Folder) -> Folder:
    """A date's folder, or the complete one that is on its way to replace it."""
    parent, _, name = folder.url.rpartition("/")
    with suppress(ValueError):
        if str(day := date.fromisoformat(name)) == name:
            return Folder(ResultStore(parent or "/").folder(day))
    return folder
