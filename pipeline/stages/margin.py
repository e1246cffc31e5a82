"""Stage 4: each set's collateral, and its exposure on every day, reduced to bucket means."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from xvacube.data.results.cubes import CUBES
from xvacube.data.results.datasets import Groups, dataset
from xvacube.pipeline.cluster.tasks import StageRunner, Tile
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.layout import layout_of
from xvacube.pipeline.stages.profiles import joining_tasks, report_profiles
from xvacube.pipeline.stages.set_walks import SetWalks
from xvacube.pipeline.stages.stage import Findings, Stage, Task
from xvacube.pipeline.stages.stage_report import StageReport
from xvacube.pipeline.stages.workloads import walking, whole_lives
from xvacube.pricing.arrays import Floats
from xvacube.pricing.cds.default_jumps import JumpingExposure
from xvacube.pricing.revaluation.accounts import CashFlows, Revaluation
from xvacube.pricing.risk.bucket_means import BucketMeans
from xvacube.pricing.risk.day_rows import StoredValues
from xvacube.pricing.risk.netting_modes import BySign, Netted, SetExposure, TradeByTrade
from xvacube.pricing.risk.positions import PositionWalk
from xvacube.pricing.risk.profile import ProfileBuilder, ProfilePiece
from xvacube.pricing.risk.sweep import Member, sweep

_Plan = dict[range | None, list[tuple[int, bool]]]
"""By the sets that are added up, or None: each set, and whether its own figures are wanted."""


class _Cubes:
    """The cubes with paths that one tile fills in, for some rows of each group."""

    def __init__(self, job: Job, rows: Mapping[str, Sequence[int]], dates: range) -> None:
        self._rows, self._dates = {group: own for group, own in rows.items() if own}, dates
        self.cubes: dict[str, dict[str, Floats]] = defaultdict(dict)
        for group, own in self._rows.items():
            layout = layout_of(job, group)
            sizes = {**layout.sizes, "date": len(dates)}
            for cube in (CUBES[group, name] for name in layout.cubes):
                if "path" in cube.dims:
                    shape = [len(own), *(sizes[axis] for axis in cube.dims[1:])]
                    self.cubes[group][cube.name] = np.zeros(shape, np.float32)

    def of(self, group: str, row: int) -> dict[str, Floats]:
        """Views of one row's cubes."""
        place = self._rows[group].index(row)
        return {name: cube[place] for name, cube in self.cubes[group].items()}

    def groups(self, dimension: str) -> Groups:
        return {
            group: dataset(group, self.cubes[group], date=self._dates, **{dimension: rows})
            for group, rows in self._rows.items()
        }


def measure_sets(job: Job, inputs: Groups, tile: Tile) -> tuple[Groups, dict[range, ProfilePiece]]:
    """The collateral and bucket means of some sets on all paths, and pieces of their profiles.

    With them come those of the summed exposure of each counterparty whose first set is there.
    """
    subsets = {"margin": job.margined, "first_default": job.jumping}
    rows = {
        group: np.flatnonzero(np.isin(own, tile.rows)).tolist() for group, own in subsets.items()
    }
    out, walker = (
        _Cubes(job, {"exposure": tile.rows, **rows}, tile.dates),
        SetWalks(job, inputs, tile),
    )
    builders: dict[range, ProfileBuilder] = {}

    def builder(sets: range) -> ProfileBuilder:
        builders[sets] = job.profile_builder(sets)
        return builders[sets]

    for key, plan in _plans(job, tile).items():
        walks = walker.netted([s for sets in plan.values() for s, _ in sets], key, PositionWalk)
        groups: dict[ProfileBuilder | None, list[Member]] = {}
        for total, sets in plan.items():
            members = groups[builder(total) if total else None] = []
            for s, own in sets:
                means, by_event = _means(job, out, s, tile.dates) if own else (BucketMeans({}), [])
                exposure = _exposure(walker, s, key, walks.get(s), by_event)
                profile = builder(range(s, s + 1)) if own else None
                members.append(Member(exposure, job.sets[s].exposed_until, means, profile))
        sweep(groups)
    return out.groups("netting_set"), {sets: own.piece() for sets, own in builders.items()}


def _plans(job: Job, tile: Tile) -> dict[int, _Plan]:
    """By clock, what is to be swept of the sets that have not ended."""
    plans: dict[int, _Plan] = defaultdict(lambda: defaultdict(list))
    rows, clocks, added = set(tile.rows), job.clocks, set()
    alike = clocks.alike(tile.dates)
    for sets in job.counterparty_sets:
        if sets.start in rows and (joint := clocks.joint[sets.start]) is not None:
            for s in job.living(sets, tile.dates):
                own = s in rows and alike[clocks.own[s]] == alike[joint]
                plans[alike[joint]][sets].append((s, own))
                added |= {s} if own else set()
    for s in job.living(tile.rows, tile.dates):
        if s not in added:
            plans[alike[clocks.own[s]]][None].append((s, True))
    return plans


def _means(job: Job, out: _Cubes, s: int, dates: range) -> tuple[BucketMeans, list[BucketMeans]]:
    """Where a set's means go, and those of each first default that moves it."""
    entry, cubes, by_event = job.sets[s], out.of("exposure", s), []
    if entry.agreement.collateralised:
        cubes |= out.of("margin", int(job.margined.searchsorted(s)))
    if entry.jumps_at_default:
        found = out.of("first_default", int(job.jumping.searchsorted(s)))
        cubes |= {name: found.pop(name) for name in ("borrowed", "lent") if name in found}
        by_event = [BucketMeans({name: own[e] for name, own in found.items()}) for e in range(3)]
    return BucketMeans(cubes, dates.start), by_event


def _exposure(
    walker: SetWalks,
    s: int,
    key: int,
    netted: tuple[PositionWalk, int] | None,
    by_event: list[BucketMeans],
) -> SetExposure:
    entry = walker.job.sets[s]
    if netted is None:
        return TradeByTrade(PositionWalk(walker.scene, walker.trade_accounts(s), walker.clock(key)))
    if entry.netting == "sign":
        return BySign(*netted, walker.job.regression_factors(entry))
    if entry.jumps_at_default:
        return JumpingExposure(walker.jumps(s, key, PositionWalk), netted, by_event)
    return Netted(*netted)


def measure_trades(
    job: Job, inputs: Groups, tile: Tile
) -> tuple[Groups, dict[range, ProfilePiece]]:
    """The values and bucket means of some trades that are closed out alone, and no profiles."""
    walker = SetWalks(job, inputs, replace(tile, rows=()))
    out, (sets, trades) = (
        _Cubes(job, {"unnetted": tile.rows}, tile.dates),
        job.unnetted[tile.rows].T,
    )
    cubes = out.cubes["unnetted"]
    accounts = [
        walker.trade_accounts(s, range(t, t + 1))[0] for s, t in zip(sets, trades, strict=True)
    ]
    for name, measure in (("value", Revaluation), ("cashflow", CashFlows)):
        if name in cubes:
            held = [account.trades for account in accounts]
            engine = measure(job.portfolio, held, job.economy, job.timeline)
            cubes[name] = engine.cube(walker.scene.paths)
    keys = np.array(job.clocks.own)[sets]
    for key in np.unique(keys).tolist() if job.by_day else ():
        own = np.flatnonzero(keys == key).tolist()
        stored = StoredValues(job.timeline.days, {n: cubes["value"][r] for n, r in enumerate(own)})
        walk = PositionWalk(walker.scene, [accounts[row] for row in own], walker.clock(key), stored)
        members = [
            Member(
                Netted(walk, n),
                accounts[row].last_day,
                BucketMeans(out.of("unnetted", tile.rows[row])),
            )
            for n, row in enumerate(own)
        ]
        sweep({None: members})
    return out.groups("trade"), {}


def _groups(job: Job) -> list[str]:
    optional = {"unnetted": job.unnetted, "first_default": job.jumping}
    return ["margin", "exposure", *(group for group, rows in optional.items() if len(rows))]


def _measuring_tasks(runner: StageRunner, _: Findings) -> list[Task]:
    job = runner.job
    sets, trades = walking(job, np.arange(len(job.sets))), job.unnetted[:, 1]
    tasks: list[Task] = [(measure_sets, tile) for tile in runner.tiles(sets)]
    return tasks + [
        (measure_trades, t) for t in runner.tiles(whole_lives(job, job.last_days[trades]))
    ]


def _conclude(job: Job, findings: Sequence[Findings]) -> tuple[Groups, StageReport]:
    return {}, report_profiles(job, findings[1])


STAGE = Stage(_groups, (_measuring_tasks, joining_tasks), _conclude)
