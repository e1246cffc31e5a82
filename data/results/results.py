"""A finished run, read back from its folder."""

import io
import os
import weakref
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from xvacube.data.files.folder import Folder
from xvacube.data.problems import InputError, Problem
from xvacube.data.results.cube_store import CubeStore
from xvacube.data.results.result_store import (
    CUBES,
    MANIFEST,
    DamagedResultError,
    ResultStore,
    decode_manifest,
    read_checked,
)

if TYPE_CHECKING:
    import xarray as xr

_IDENTIFIERS = ("trade_id", "netting_set", "counterparty", "level", "name")
_DETAILS = ("full_name", "rating", "sector", "country")
_MAY_BE_EMPTY = ("effective_epe", "effective_epe_se", "peak_pfe", "peak_pfe_se", "pfe_limit")
_DATES_NAMED = 10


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
        """The exposure profile: a row for each netting set on each grid date and spike."""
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
        return self._optional("allocation.csv")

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
        return self._optional("close_outs.csv")

    @cached_property
    def skipped(self) -> pd.DataFrame | None:
        """The trades left out, and why; None unless the run had `inputs.skip_invalid`."""
        return self._optional("skipped.csv")

    @cached_property
    def calibration(self) -> pd.DataFrame | None:
        """The quoted and fitted volatility of each swaption; None if no model was fitted."""
        return self._optional("calibration.csv")

    def cubes(self, stage: str) -> "xr.Dataset":
        """Open a group of cubes: a stage's, or `exposure`. Values stay on disk until used."""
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

    def _optional(self, name: str) -> pd.DataFrame | None:
        return self._table(name) if name in self.manifest.get("files", ()) else None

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


Stored = Results | str | os.PathLike[str]
"""A run's `Results`, its folder DIR/DATE, or DIR for the latest date. A folder may be a URL."""


def open_results(results: Stored) -> Results:
    """Open DIR/DATE or, given DIR alone, its latest date. A `Results` is returned as it is.

    Raises:
        InputError: if there is no finished run there, or its files have changed.
    """
    if isinstance(results, Results):
        return results
    folder = _folder_of(results)
    if (content := folder.read(MANIFEST)) is None:
        raise not_stored(*locate(results))
    if (manifest := decode_manifest(content, folder)) is None:
        cause = "is not the manifest of a run"
        raise InputError(
            [Problem((folder / MANIFEST).url, None, None, cause, "run the book again")]
        )
    for name in manifest.get("files", ()):
        try:
            read_checked(folder, manifest, name)
        except DamagedResultError as error:
            if _folder_of(results) != folder or folder.read(MANIFEST) != content:
                return open_results(results)  # another run has just replaced it
            cause = "is missing or has changed since its run"
            problem = Problem((folder / name).url, None, None, cause, "run the book again")
            raise InputError([problem]) from error
    return Results(Path(folder.url) if folder.local else folder.url, manifest)


def locate(results: Stored) -> tuple[ResultStore, date | None]:
    """The store of all dates, and the date if a date's folder is named. It may not be stored."""
    store = ResultStore(results.path if isinstance(results, Results) else results)
    parent, _, name = store.root.url.rpartition("/")
    with suppress(ValueError):
        named = str(day := date.fromisoformat(name)) == name
        if named and (store.root.read(MANIFEST) is not None or not store.dates()):
            return ResultStore(parent or "/"), day
    return store, None


def not_stored(store: ResultStore, day: date | None) -> InputError:
    """The refusal of a date that a store lacks, which names the dates that it has."""
    dates = [str(each) for each in store.dates()]
    cause = f"the date {day} is not stored" if day else "holds no finished run"
    if not dates:
        remedy = "name the folder that a run was given as its output"
    elif len(dates) <= _DATES_NAMED:
        remedy = f"name one that is: {', '.join(dates)}"
    else:
        remedy = f"name one of the {len(dates):,} that are, from {dates[0]} to {dates[-1]}"
    return InputError([Problem(store.root.url, None, None, cause, remedy)])


def _folder_of(results: Stored) -> Folder:
    """A date's folder, or the complete one that is on its way to replace it."""
    store, day = locate(results)
    if day is None and store.root.read(MANIFEST) is None:
        day = max(store.dates(), default=None)
    return store.root if day is None else Folder(store.folder(day))
