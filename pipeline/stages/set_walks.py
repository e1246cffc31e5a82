"""Sets a job's netting sets up to be walked through time, on the paths of the stored cubes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from xvacube.data.results.datasets import Groups, read_rows
from xvacube.pipeline.cluster.tasks import Tile
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.stored_paths import SimulatedCredit, paths_of
from xvacube.pricing.cds.default_jumps import DefaultJumps, Walk
from xvacube.pricing.risk.day_rows import StoredValues
from xvacube.pricing.risk.margin_calls import Account
from xvacube.pricing.risk.positions import Scene
from xvacube.pricing.risk.spells import Clock


class SetWalks:
    """The walks of one tile. Its own sets take their values on its dates from their cube."""

    def __init__(self, job: Job, inputs: Groups, tile: Tile) -> None:
        self.job, self._inputs, self._tile = job, inputs, tile
        paths = paths_of(job, inputs, tile.blocks)
        self.scene = Scene(job.portfolio, job.economy, job.settings.bank, paths, paths, paths)

    def clock(self, key: int) -> Clock:
        """One of the job's, on the tile's dates."""
        return self.job.clocks.by_key[key].within(self._tile.dates)

    def netted(
        self,
        sets: Iterable[int],
        key: int,
        walk: Callable[[Scene, Sequence[Account], Clock, StoredValues], Walk],
    ) -> dict[int, tuple[Walk, int]]:
        """For each set that has a value as a whole, the walk that they share and its row there."""
        job, dates = self.job, self._tile.dates
        rows = {s: row for row, s in enumerate(s for s in sets if job.sets[s].netting != "trade")}
        if not rows:
            return {}
        own = sorted(rows.keys() & self._tile.rows)
        values = read_rows(self._inputs["netting"].variables["value"], own, dates)
        days = job.timeline.days[dates.start : dates.stop]
        stored = StoredValues(days, {rows[s]: cube for s, cube in zip(own, values, strict=True)})
        shared = walk(self.scene, [job.sets[s].account for s in rows], self.clock(key), stored)
        return {s: (shared, row) for s, row in rows.items()}

    def trade_accounts(self, s: int, trades: range | None = None) -> list[Account]:
        """Some or all of a set's trades, each as an account."""
        whole, last_days = self.job.sets[s].account, self.job.last_days
        return [
            replace(whole, trades=range(t, t + 1), last_day=min(whole.last_day, int(last_days[t])))
            for t in trades or whole.trades
        ]

    def jumps(
        self, s: int, key: int, walk: Callable[[Scene, Sequence[Account], Clock], Walk]
    ) -> DefaultJumps[Walk]:
        """The walks of a set whose default swaps move at a party's default."""
        job, entry, clock = self.job, self.job.sets[s], self.job.clocks.by_key[key]
        assert entry.dependence
        credit = SimulatedCredit(job, self._inputs["scenarios"], job.dates)
        bank, counterparty = (
            credit.party(name, clock.market_days)
            for name in (job.settings.bank, entry.counterparty)
        )
        parties = entry.dependence, (bank, counterparty)
        return DefaultJumps(self.scene, entry.account, clock, parties, walk)
