"""Stage 4: each set's collateral, and its exposure on every day, reduced to bucket means."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from xvacube.data.problems import name_some
from xvacube.data.results.cubes import CUBES
from xvacube.data.results.datasets import Groups, dataset
from xvacube.pipeline.cluster.tasks import StageRunner, Tile, span
from xvacube.pipeline.planning.grid_warnings import USE_A_DAILY_GRID
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.layout import layout_of
from xvacube.pipeline.stages.set_walks import SetWalks
from xvacube.pipeline.stages.stage import Findings, Stage, Task
from xvacube.pipeline.stages.stage_report import StageReport
from xvacube.pricing.arrays import Floats
from xvacube.pricing.cds.default_jumps import JumpingExposure
from xvacube.pricing.revaluation.accounts import CashFlows, Revaluation
from xvacube.pricing.risk.bucket_means import BucketMeans, net_exposure
from xvacube.pricing.risk.margin_calls import collateral_today
from xvacube.pricing.risk.netting_modes import BySign, Netted, SetExposure, TradeByTrade
from xvacube.pricing.risk.positions import PositionWalk
from xvacube.pricing.risk.profile import Profile, ProfileBuilder
from xvacube.pricing.risk.reset_risk import reset_share
from xvacube.pricing.risk.sweep import Member, sweep

_ROUGHEST = 0.015

_Profiles = tuple[list[Profile], list[Profile]]
"""Those of a piece's sets, and of the counterparties with several sets whose first is there."""


class _Cubes:
    """The cubes that one piece fills in, for the rows of each group that its sets have."""

    def __init__(self, job: Job, rows: Mapping[str, range]) -> None:
        self._rows = rows
        self.cubes: dict[str, dict[str, Floats]] = {}
        for group, own in rows.items():
            layout = layout_of(job, group)
            shapes = {
                name: [len(own), *(layout.sizes[axis] for axis in CUBES[group, name].dims[1:])]
                for name in layout.cubes
            }
            self.cubes[group] = {name: np.zeros(own, np.float32) for name, own in shapes.items()}

    def of(self, group: str, row: int) -> dict[str, Floats]:
        """Views of one row's cubes."""
        return {
            name: cube[row - self._rows[group].start] for name, cube in self.cubes[group].items()
        }

    def groups(self, dimension: str) -> Groups:
        return {
            group: dataset(group, self.cubes[group], **{dimension: rows})
            for group, rows in self._rows.items()
            if rows
        }


def measure_sets(job: Job, inputs: Groups, tile: Tile) -> tuple[Groups, _Profiles]:
    """The collateral, bucket means and profiles of a run of sets, on all paths."""
    rows, clocks = tile.rows, job.clocks
    subsets = {"margin": job.margined, "first_default": job.jumping}
    own_rows = {
        group: range(*own.searchsorted([rows.start, rows.stop])) for group, own in subsets.items()
    }
    out = _Cubes(job, {"exposure": rows} | {group: own for group, own in own_rows.items() if own})
    builders = {s: job.profile_builder(range(s, s + 1), clocks.own[s]) for s in rows}
    totals: list[ProfileBuilder] = []
    # By clock, then by counterparty's total: each set, and whether its own figures are wanted.
    plans: dict[int, dict[ProfileBuilder | None, list[tuple[int, bool]]]]
    plans = defaultdict(lambda: defaultdict(list))
    added = set()
    for sets in job.counterparty_sets:
        if sets.start in rows and (key := clocks.joint[sets.start]) is not None:
            totals.append(job.profile_builder(sets, key))
            plans[key][totals[-1]] = [(s, s in rows and clocks.own[s] == key) for s in sets]
            added |= {s for s, own in plans[key][totals[-1]] if own}
    for s in rows:
        if s not in added:
            plans[clocks.own[s]][None].append((s, True))
    walker = SetWalks(job, inputs, rows)
    for key, plan in plans.items():
        walks = walker.netted([s for sets in plan.values() for s, _ in sets], key, PositionWalk)

        def member(s: int, own: bool, key: int = key, walks: _Walks = walks) -> Member:
            means, by_event = _means(job, out, s) if own else (BucketMeans({}), [])
            exposure = _exposure(walker, s, key, walks, by_event)
            return Member(exposure, job.sets[s].exposed_until, means, builders[s] if own else None)

        sweep({total: [member(*pair) for pair in sets] for total, sets in plan.items()})
    for s, builder in builders.items() if job.by_day else ():
        for side, means in zip(("epe", "ene"), builder.daily_means(), strict=True):
            out.of("exposure", s)[f"discounted_{side}"][: len(means)] = means
    profiles = [_profile(job, s, builder) for s, builder in builders.items()]
    return out.groups("netting_set"), (profiles, [total.profile() for total in totals])


_Walks = Mapping[int, tuple[PositionWalk, int]]


def _means(job: Job, out: _Cubes, s: int) -> tuple[BucketMeans, list[BucketMeans]]:
    """Where a set's means go, and those of each first default that moves it."""
    entry, cubes, by_event = job.sets[s], out.of("exposure", s), []
    if entry.agreement.collateralised:
        cubes |= out.of("margin", int(job.margined.searchsorted(s)))
    if entry.jumps_at_default:
        found = out.of("first_default", int(job.jumping.searchsorted(s)))
        cubes |= {name: found.pop(name) for name in ("borrowed", "lent") if name in found}
        by_event = [BucketMeans({name: own[e] for name, own in found.items()}) for e in range(3)]
    return BucketMeans(cubes), by_event


def _exposure(
    walker: SetWalks, s: int, key: int, walks: _Walks, by_event: list[BucketMeans]
) -> SetExposure:
    entry = walker.job.sets[s]
    if entry.netting == "trade":
        clock = walker.job.clocks.by_key[key]
        return TradeByTrade(PositionWalk(walker.scene, walker.trade_accounts(s), clock))
    if entry.netting == "sign":
        return BySign(*walks[s], walker.job.regression_factors(entry))
    if entry.jumps_at_default:
        return JumpingExposure(walker.jumps(s, key, PositionWalk), walks[s], by_event)
    return Netted(*walks[s])


def _profile(job: Job, s: int, builder: ProfileBuilder) -> Profile:
    profile, entry = builder.profile(_today(job, s)), job.sets[s]
    if not (job.by_day and entry.agreement.mpor_days and entry.agreement.plain):
        return profile
    exposure, days = builder.daily_means().max(axis=0), job.clocks.of(s).market_days
    resets = reset_share(job.portfolio, job.economy, entry.account, days, exposure)
    return replace(profile, roughness=max(profile.roughness, resets))


def _today(job: Job, s: int) -> Floats | None:
    """The first column of a netted set's profile, which is known in float64."""
    entry = job.sets[s]
    if entry.netting != "net":
        return None
    held = collateral_today(entry.account, entry.value, job.economy, job.settings.bank)
    net = float(net_exposure(entry.agreement, np.array([entry.value]), np.array([held]))[0])
    owed, bare = max(net, 0.0), max(entry.value, 0.0)
    return np.array([owed, max(-net, 0.0), owed, owed, held, bare, bare])


def measure_trades(job: Job, inputs: Groups, tile: Tile) -> tuple[Groups, None]:
    """The values and bucket means of some trades that are closed out alone, on all paths."""
    walker, out = SetWalks(job, inputs, range(0)), _Cubes(job, {"unnetted": tile.rows})
    (sets, trades), cubes = job.unnetted[span(tile.rows)].T, out.cubes["unnetted"]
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
        stored, clock = [cubes["value"][row] for row in own], job.clocks.by_key[key]
        walk = PositionWalk(walker.scene, [accounts[row] for row in own], clock, stored)
        members = [
            Member(
                Netted(walk, n),
                accounts[row].last_day,
                BucketMeans(out.of("unnetted", tile.rows[row])),
            )
            for n, row in enumerate(own)
        ]
        sweep({None: members})
    return out.groups("trade"), None


def _groups(job: Job) -> list[str]:
    optional = {"unnetted": job.unnetted, "first_default": job.jumping}
    return ["margin", "exposure", *(group for group, rows in optional.items() if len(rows))]


def _tasks(runner: StageRunner) -> list[Task]:
    tasks: list[Task] = [(measure_sets, tile) for tile in runner.set_runs()]
    return tasks + [(measure_trades, tile) for tile in runner.runs(len(runner.job.unnetted))]


def _conclude(job: Job, findings: Findings) -> tuple[Groups, StageReport]:
    found = [own for _, own in findings if own]
    report = StageReport(profiles=[p for side in (0, 1) for own in found for p in own[side]])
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
    return {}, report


STAGE = Stage(_groups, _tasks, _conclude)
