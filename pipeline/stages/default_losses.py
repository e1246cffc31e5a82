"""The chances of sets' defaults in each bucket, with the rates at which they lose."""

from functools import partial

from xvacube.data.results.datasets import Groups
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.stages.stored_paths import SimulatedCredit
from xvacube.pricing.risk.tracing import DefaultLoss


class DefaultLosses:
    """What sets' adjustments are made of, in the buckets that end on some `dates`."""

    def __init__(self, job: Job, inputs: Groups, dates: range) -> None:
        self._job = job
        spanned = range(max(dates.start - 1, 0), dates.stop)
        self._days, self._skipped = job.timeline.days[spanned], dates.start - spanned.start
        self._credit = SimulatedCredit(job, inputs["scenarios"], spanned)
        self._bank = self._credit.party(job.settings.bank, self._days)

    def standard(self, s: int) -> list[DefaultLoss]:
        """Those of the CVA and the DVA."""
        entry = self._job.sets[s]
        parties = self._credit.party(entry.counterparty, self._days), self._bank
        settlement = self._job.settlement(entry)
        return [
            DefaultLoss(
                1 + ours,
                parties[ours].default_probability[self._skipped :],
                settlement.standard_rates(bank_defaults=ours),
            )
            for ours in (False, True)
        ]

    def at_first_defaults(self, s: int) -> list[DefaultLoss]:
        """Those of the bilateral CVA under joint defaults, for each of DEFAULTERS."""
        entry = self._job.sets[s]
        assert entry.dependence
        parties = self._bank, self._credit.party(entry.counterparty, self._days)
        chances = entry.dependence.first_defaults(parties, self._days)
        return list(
            map(partial(DefaultLoss, 0), chances, self._job.settlement(entry).event_rates())
        )
