"""Follows margin agreements along paths: calls, balances, and flows left unpaid."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from xvacube.pipeline.planning.job import Job, NettingSet
from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.revaluation.accounts import CashFlows, Revaluation
from xvacube.pricing.risk import collateral
from xvacube.pricing.risk.agreement import Agreement, Posting
from xvacube.pricing.simulation.paths import Paths
from xvacube.pricing.simulation.timeline import Timeline

_SLAB_BYTES = 64 << 20


def _alike(sets: Sequence[NettingSet], rows: list[int]) -> list[list[int]]:
    """The rows, in groups whose agreements need the same days."""
    groups: dict[Hashable, list[int]] = {}
    for row in rows:
        groups.setdefault(sets[row].agreement.timing, []).append(row)
    return list(groups.values())


class MarginCalls:
    """The collateral of some sets on a timeline, lock-up margin included."""

    def __init__(self, job: Job, sets: Sequence[NettingSet], timeline: Timeline) -> None:
        self._job, self._sets, self._days = job, sets, timeline.days
        self._groups = []
        for rows in _alike(sets, [r for r, entry in enumerate(sets) if entry.agreement.margined]):
            valued = replace(timeline, days=sets[rows[0]].agreement.valued_days(timeline.days))
            values = Revaluation(job.portfolio, [sets[r].trades for r in rows], job.economy, valued)
            self._groups.append((rows, valued.days, values))

    def cube(self, paths: Paths) -> Floats:
        """[set, date, path]. Between a call and the date, collateral earns its own return."""
        cube = np.zeros((len(self._sets), len(self._days), paths.count), np.float32)
        market = _CollateralMarket(self._job, paths)
        for rows, valued, values in self._groups:
            first = self._sets[rows[0]].agreement
            calls = first.call_days(self._days)
            follow = self._running_balances if first.rule == "balance" else self._called
            credited: Iterable[Floats] = follow(rows, valued, values, market)
            for row, amounts in zip(rows, credited, strict=True):
                agreement = self._sets[row].agreement
                growth = market.growth(agreement, calls, self._days)
                np.multiply(collateral.with_haircuts(agreement, amounts), growth, out=cube[row])
        for row, entry in enumerate(self._sets):
            if entry.agreement.lockup:
                cube[row] += entry.agreement.lockup
        return cube

    def _called(
        self, rows: list[int], valued: Ints, values: Revaluation, market: "_CollateralMarket"
    ) -> Iterable[Floats]:
        last_calls = valued.searchsorted(self._sets[rows[0]].agreement.call_days(self._days))
        for row, value in zip(rows, values.cube(market.paths), strict=True):
            entry = self._sets[row]
            yield collateral.called(entry.agreement, value, market.thresholds(entry, valued))[
                last_calls
            ]

    def _running_balances(
        self, rows: list[int], valued: Ints, values: Revaluation, market: "_CollateralMarket"
    ) -> Iterable[Floats]:
        """[set, date, path]: the credited balance after the last call that is met.

        Today's balance stands through the first margin period, its last day included, so that
        a shortfall in it lasts as long as the one that follows a payment.
        """
        sets, paths = [self._sets[row] for row in rows], market.paths
        timing = sets[0].agreement
        last_calls = np.where(
            self._days <= timing.mpor_days, -1, valued.searchsorted(timing.call_days(self._days))
        )
        credited = np.empty((len(sets), len(self._days), paths.count), np.float32)
        balances = np.empty((len(sets), paths.count))
        size = max(1, _SLAB_BYTES // (4 * len(sets) * paths.count))
        for first in range(0, len(valued), size):
            calls = range(first, min(first + size, len(valued)))
            days, before = valued[calls], valued[np.maximum(np.array(calls) - 1, 0)]
            slab = np.stack([values.on_date(call, paths) for call in calls], axis=1)
            for row, entry in enumerate(sets):
                agreement = entry.agreement
                targets = collateral.required(agreement, slab[row], market.thresholds(entry, days))
                if not first:
                    credited[row] = balances[row] = collateral.opening_credit(agreement, targets[0])
                history = collateral.follow_calls(
                    agreement, balances[row], targets, market.growth(agreement, before, days)
                )
                met = (calls.start <= last_calls) & (last_calls < calls.stop)
                credited[row, met] = history[last_calls[met] - first]
        return credited


class _CollateralMarket:
    """What agreements read off one block of paths."""

    def __init__(self, job: Job, paths: Paths) -> None:
        self._job, self.paths = job, paths
        self._growths: dict[Hashable, Floats] = {}

    def growth(self, agreement: Agreement, starts: Ints, ends: Ints) -> Floats:
        """[day, path]: the return on collateral, with its interest or dividends."""
        key = (agreement.currency, agreement.asset, starts.tobytes(), ends.tobytes())
        if key not in self._growths:
            self._growths = {key: self._worth(agreement, ends) / self._worth(agreement, starts)}
        return self._growths[key]

    def _worth(self, agreement: Agreement, days: Ints) -> Floats:
        economy, nodes = self._job.economy, self.paths.nodes
        currency = agreement.currency or economy.currency
        if not agreement.asset:
            return economy.exchange_rate(nodes, currency, days) / nodes.at(
                f"discount:{currency}", days
            )
        factor = f"equity:{agreement.asset}"
        share = economy.assets[factor]
        dividends = np.exp(share.dividend * days[:, None] / DAYS_PER_YEAR, dtype=np.float32)
        return (
            economy.exchange_rate(nodes, share.currency, days) * nodes.at(factor, days) * dividends
        )

    def thresholds(self, entry: NettingSet, days: Ints) -> collateral.Thresholds:
        def of(posting: Posting, name: str | None) -> Floats | float:
            if not posting.hazard_thresholds or name is None:
                return posting.threshold
            rates = self._job.hazard_shift(name, days)[:, None]
            if name in self._job.economy.hazards:
                rates = rates + [self.paths.references.party(name, day)[0] for day in days]
            return posting.threshold_at(rates).astype(np.float32)

        agreement = entry.agreement
        return of(agreement.counterparty, entry.counterparty), of(
            agreement.bank, self._job.settings.bank
        )


class UnpaidFlows:
    """The trades' flows that fall due inside the margin period and stay unpaid, with interest.

    A day's flows are netted. Where the bank alone goes on paying, only net receipts stay unpaid.
    """

    def __init__(self, job: Job, sets: Sequence[NettingSet], timeline: Timeline) -> None:
        self._sets, self._days, self._numeraire = sets, timeline.days, job.economy.numeraire
        self._groups = []
        for rows in _alike(sets, [r for r, e in enumerate(sets) if e.agreement.paying != "both"]):
            daily = replace(timeline, days=sets[rows[0]].agreement.disputed_days(timeline.days))
            flows = CashFlows(job.portfolio, [sets[r].trades for r in rows], job.economy, daily)
            self._groups.append((rows, daily.days, flows))

    def cube(self, paths: Paths) -> Floats:
        """[set, date, path], to be added to the value that is closed out."""
        cube = np.zeros((len(self._sets), len(self._days), paths.count), np.float32)
        for rows, days, flows in self._groups:
            period = self._sets[rows[0]].agreement.mpor_days
            floor = np.array(
                [0.0 if self._sets[r].agreement.paying == "bank" else -np.inf for r in rows],
                np.float32,
            )
            for position, day in enumerate(days.tolist()):
                later = slice(*self._days.searchsorted([day, day + period], "right"))
                if later.stop > later.start:
                    due = np.maximum(flows.on_date(position, paths), floor[:, None])
                    if due.any():
                        cube[rows, later] += (due * paths.nodes.at(self._numeraire, day))[:, None]
        cube /= paths.nodes.at(self._numeraire, self._days)
        return cube
