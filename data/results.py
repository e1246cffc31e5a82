"""A finished run, read back from its folder."""

import json
import os
import weakref
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from xvacube.data.cubes import FORMAT_VERSION, CubeStore
from xvacube.data.problems import InputError, Problem

if TYPE_CHECKING:
    import xarray as xr

_IDENTIFIERS = ("trade_id", "netting_set", "counterparty", "level", "name")


@dataclass(frozen=True, eq=False)
class Results:
    """The tables and cubes of one valuation date, each read on first use.

    Amounts are in the reporting currency, seen from the bank. A column ending in `_se` is the
    standard error of the figure that it is named after.
    """

    path: Path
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
        table = self._table("exposure.csv")
        return table.assign(date=pd.to_datetime(table["date"], format="%Y-%m-%d"))

    @cached_property
    def xva(self) -> pd.DataFrame:
        """The risky value, bilateral CVA, CVA, DVA and COLVA of each netting set."""
        return self._table("xva.csv")

    @cached_property
    def totals(self) -> pd.DataFrame:
        """The figures of `xva` for each counterparty and for the portfolio (see `level`)."""
        return self._table("totals.csv")

    @cached_property
    def close_outs(self) -> pd.DataFrame | None:
        """The bilateral CVA under each close-out rule; None unless the run compared them."""
        return self._table("close_outs.csv") if (self.path / "close_outs.csv").is_file() else None

    def cubes(self, stage: str) -> "xr.Dataset":
        """Open the cubes that a stage stored. Their values stay on disk until they are used."""
        import xarray as xr
        from zarr.storage import LocalStore

        root = self.path / "cubes.zarr"
        stages = sorted(group.parent.name for group in root.glob("*/zarr.json"))
        if stage not in stages:
            raise KeyError(f"{root} has no stage {stage!r}; it has: {', '.join(stages) or 'none'}")
        CubeStore(str(root)).require_whole(stage)
        store = LocalStore(root, read_only=True)
        # A temporary folder goes with its Results, and a missing chunk reads as NaN with no
        # error. So the Results must live as long as any array that reads from this store.
        weakref.finalize(store, id, self)
        cubes: xr.Dataset = xr.open_zarr(store, group=stage, consolidated=False)
        return cubes

    def _table(self, name: str) -> pd.DataFrame:
        """Read a result file. A name like NA or 007 stays text."""
        return pd.read_csv(
            self.path / name,
            dtype=dict.fromkeys(_IDENTIFIERS, str),
            keep_default_na=False,
        )


def open_results(path: str | os.PathLike[str]) -> Results:
    """Open the results of one date, DIR/DATE. Raises InputError if they cannot be read."""
    folder = Path(path).expanduser().absolute()
    file = folder / "manifest.json"
    if not file.is_file():
        dates = sorted(found.parent for found in folder.glob("[0-9]*/manifest.json"))
        remedy = f"name one date's folder, like {dates[-1] if dates else 'DIR/2026-06-30'}"
        raise InputError([Problem(str(folder), None, None, "holds no finished run", remedy)])
    try:
        manifest = json.loads(file.read_text(encoding="utf-8"))
        newer = manifest["format_version"] > FORMAT_VERSION
    except (ValueError, KeyError, TypeError) as error:
        cause = "is not the manifest of a run"
        raise InputError([Problem(str(file), None, None, cause, "run the book again")]) from error
    if newer:
        cause = (
            f"has format {manifest['format_version']}; this xvacube reads up to {FORMAT_VERSION}"
        )
        raise InputError([Problem(str(file), None, None, cause, "upgrade xvacube")])
    return Results(folder, manifest)
