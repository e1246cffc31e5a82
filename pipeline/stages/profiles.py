"""The end of the margin stage: each profile is joined from the pieces that its periods gave."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from xvacube.data.problems import name_some
from xvacube.data.results.datasets import Groups, dataset
from xvacube.pipeline.cluster.tasks import StageRunner, Tile
from xvacube.pipeline.planning.grid_warnings import USE_A_DAILY_GRID
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.stage import Findings, Task
from xvacube.pipeline.stages.stage_report import StageReport
from xvacube.pipeline.stages.workloads import whole_sets
from xvacube.pricing.arrays import Floats
from xvacube.pricing.risk.bucket_means import net_exposure
from xvacube.pricing.risk.margin_calls import collateral_today
from xvacube.pricing.risk.profile import Profile, ProfilePiece, join_pieces
from xvacube.pricing.risk.reset_risk import reset_share

_ROUGHEST = 0.015

Pieces = Mapping[range, Sequence[ProfilePiece]]
"""In the order of their dates, by the sets whose summed exposure they measure."""


def join_profiles(
    pieces: Pieces, job: Job, _: Groups, tile: Tile
) -> tuple[Groups, dict[range, Profile]]:
    """The profiles and daily means of some sets, and the profiles of the sums that they start."""
    profiles, grid = {}, job.timeline.days
    daily = np.zeros((2, len(tile.rows), (grid[-1] + 1) * job.by_day), np.float32)
    for sets, own in pieces.items():
        settled = min(max(job.sets[s].exposed_until for s in sets) + 1, grid[-1])
        today = _today(job, sets.start) if len(sets) == 1 else None
        days = np.append(grid, settled) if job.by_day else grid
        profiles[sets] = join_pieces(own, days, job.sampling, today)
    for row, s in enumerate(tile.rows if job.by_day else ()):
        sets = range(s, s + 1)
        means = np.concatenate([piece.daily for piece in pieces[sets]]).T
        daily[:, row, : means.shape[1]] = means
        roughness = max(profiles[sets].roughness, _reset_share(job, s, means.max(axis=0)))
        profiles[sets] = replace(profiles[sets], roughness=roughness)
    if not job.by_day:
        return {}, profiles
    cubes = {"discounted_epe": daily[0], "discounted_ene": daily[1]}
    return {"exposure": dataset("exposure", cubes, netting_set=tile.rows)}, profiles


def _reset_share(job: Job, s: int, exposure: Floats) -> float:
    entry, days = job.sets[s], job.clocks.of(s).market_days
    if not (entry.agreement.mpor_days and entry.agreement.plain):
        return 0.0
    return reset_share(job.portfolio, job.economy, entry.account, days, exposure)


def _today(job: Job, s: int) -> Floats | None:
    """The first column of a netted set's profile, which is known in float64."""
    entry = job.sets[s]
    if entry.netting != "net":
        return None
    held = collateral_today(entry.account, entry.value, job.economy, job.settings.bank)
    net = float(net_exposure(entry.agreement, np.array([entry.value]), np.array([held]))[0])
    owed, bare = max(net, 0.0), max(entry.value, 0.0)
    return np.array([owed, max(-net, 0.0), owed, owed, held, bare, bare])


def joining_tasks(runner: StageRunner, measured: Findings) -> list[Task]:
    """Each is given the pieces of its own sets."""
    by_first: dict[int, dict[range, list[ProfilePiece]]] = defaultdict(lambda: defaultdict(list))
    for _, found in sorted(measured, key=lambda finding: finding[0][1].dates.start):
        for sets, piece in found.items():
            by_first[sets.start][sets].append(piece)
    return [
        (
            partial(join_profiles, {k: own for s in tile.rows for k, own in by_first[s].items()}),
            tile,
        )
        for tile in runner.tiles(whole_sets(runner.job))
    ]


def report_profiles(job: Job, joined: Findings) -> StageReport:
    """With a warning of the sets whose market days may be too far apart."""
    found = {sets: profile for _, own in joined for sets, profile in own.items()}
    order = sorted(found, key=lambda sets: (len(sets) > 1, sets.start))
    report = StageReport(profiles=[found[sets] for sets in order])
    rough = [
        f"{entry.name} (by roughly {own.roughness:.0%})"
        for entry, own in zip(job.sets, report.profiles, strict=False)
        if own.roughness > _ROUGHEST and own.figures[0, :2].max() > entry.noise
    ]
    if rough:
        report.warnings.append(
            f"The figures of {name_some(rough)} may be off, since the exposure changes abruptly "
            "between the dates on which the market is looked at, as that of closely hedged trades "
            f"can. {USE_A_DAILY_GRID}"
        )
    return report
