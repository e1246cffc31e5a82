"""Refuses a run whose cubes would not fit on the disk."""

import shutil
from pathlib import Path

from xvacube.data.files.folder import Folder
from xvacube.data.problems import InputError, Problem
from xvacube.pipeline.planning.plan import Plan


def require_room(plan: Plan, out: Folder) -> None:
    """Raises InputError if a local disk is too small. An object store is taken to have room."""
    if not out.local:
        return
    path = Path(out.url)
    free = shutil.disk_usage(next(p for p in (path, *path.parents) if p.exists())).free
    if (needed := plan.cube_bytes) > free:
        paths = plan.job.sampling.paths
        cause = (
            f"the cubes of {paths:,} paths on {len(plan.days):,} dates need about "
            f"{needed / 2**20:,.0f} MiB, and the disk has {free / 2**20:,.0f} MiB free"
        )
        remedy = (
            f"Lower simulation.paths below {paths * free // needed:,}, use a coarser "
            "simulation.grid, free some space, or put the results on another disk"
        )
        raise InputError([Problem(out.url, None, None, cause, remedy)])
