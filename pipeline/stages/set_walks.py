"""Sets a job's netting sets up to be walked through time, on the paths of the stored cubes."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property

from xvacube.data.results.datasets import Groups
from xvacube.pipeline.cluster.tasks import span
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.cashflows import paths_of
from xvacube.pipeline.stages.scenarios import SimulatedCredit
from xvacube.pricing.arrays import Floats
from xvacube.pricing.cds.default_jumps import DefaultJumps, Walk
from xvacube.pricing.risk.margin_calls import Account
from xvacube.pricing.risk.positions import Scene
from xvacube.pricing.risk.spells import Clock


class SetWalks:
    """The walks of one task. The sets `rows` take their values on the grid from their cube."""

    def __init__(self, job: Job, inputs: Groups, rows: range) -> None:
        self.job, self._inputs, self._rows = job, inputs, rows
        paths = paths_of(job, inputs, range(job.sampling.blocks))
        self.scene = Scene(job.portfolio, job.economy, job.settings.bank, paths, paths, paths)

    @cached_property
    def _values(self) -> Floats:
        return self._inputs["netting"]["value"][span(self._rows)].to_numpy()

    def netted(
        self,
        sets: Iterable[int],
        key: int,
        walk: Callable[[Scene, Sequence[Account], Clock, Sequence[Floats]], Walk],
    ) -> dict[int, tuple[Walk, int]]:
        """For each set that has a value as a whole, its walk on a clock and its row there."""
        job, alike = self.job, defaultdict[Hashable, list[int]](list)
        for s in sets:
            if job.sets[s].netting != "trade":
                alike[job.sets[s].agreement.timing, s in self._rows].append(s)
        found: dict[int, tuple[Walk, int]] = {}
        for own in alike.values():
            stored = [self._values[s - self._rows.start] for s in own if s in self._rows]
            accounts = [job.sets[s].account for s in own]
            shared = walk(self.scene, accounts, job.clocks.by_key[key], stored)
            found |= {s: (shared, row) for row, s in enumerate(own)}
        return found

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
        credit = SimulatedCredit(job, self._inputs["scenarios"])
        bank, counterparty = (
            credit.party(name, clock.market_days)
            for name in (job.settings.bank, entry.counterparty)
        )
        parties = entry.dependence, (bank, counterparty)
        return DefaultJumps(self.scene, entry.account, clock, parties, walk)
