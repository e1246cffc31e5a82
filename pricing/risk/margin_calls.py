"""The collateral that margin agreements call for along paths."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.revaluation.collateral_basis import basis_growth, has_basis
from xvacube.pricing.risk import collateral
from xvacube.pricing.risk.agreement import Agreement, Posting
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.paths import Paths

_CALLS_AT_ONCE = 64
_KEPT_GROWTHS = 16


@dataclass(frozen=True)
class Account:
    """A run of trades that is closed out as one, up to `last_day`, under an agreement."""

    trades: range
    agreement: Agreement
    counterparty: str
    last_day: int


class CollateralMarket:
    """The return on collateral, and the thresholds that follow credit, on some paths."""

    def __init__(self, economy: Economy, paths: Paths, bank: str | None) -> None:
        self._economy, self._paths, self._bank = economy, paths, bank
        self._growths: dict[Hashable, Floats] = {}

    def growth(self, agreement: Agreement, starts: Ints, ends: Ints) -> Floats:
        """[day, path]: the return on collateral, with its interest or dividends."""
        key = (agreement.currency, agreement.asset, starts.tobytes(), ends.tobytes())
        if key not in self._growths:
            if len(self._growths) == _KEPT_GROWTHS:
                del self._growths[next(iter(self._growths))]
            self._growths[key] = self._worth(agreement, ends) / self._worth(agreement, starts)
        return self._growths[key]

    def _worth(self, agreement: Agreement, days: Ints) -> Floats:
        economy, nodes = self._economy, self._paths.nodes
        currency = agreement.currency or economy.currency
        if not agreement.asset:
            price = economy.exchange_rate(nodes, currency, days)
            if has_basis(economy, currency):
                price = price * basis_growth(economy, currency, 0, days)[:, None].astype(np.float32)
            return price / nodes.at(f"discount:{currency}", days)
        factor = f"equity:{agreement.asset}"
        share = economy.assets[factor]
        dividends = np.exp(share.dividend * days[:, None] / DAYS_PER_YEAR, dtype=np.float32)
        price = economy.exchange_rate(nodes, share.currency, days) * nodes.at(factor, days)
        return price * dividends

    def thresholds(self, account: Account, days: Ints) -> collateral.Thresholds:
        """The counterparty's and the bank's, as [day, path or 1] where they follow credit."""

        def of(posting: Posting, name: str | None) -> Floats | float:
            if not posting.hazard_thresholds or name is None:
                return float(posting.threshold)
            rates = self._economy.hazard_shift(name, days)[:, None]
            if name in self._economy.hazards:
                rates = rates + [self._paths.references.party(name, day)[0] for day in days]
            return posting.threshold_at(rates).astype(np.float32)

        terms = account.agreement
        return of(terms.counterparty, account.counterparty), of(terms.bank, self._bank)


class Calls(NamedTuple):
    """One account's calls on some `days` under the balance rule, as float32 [call, path].

    The first is the last call before them or, at the start, today's opening balance.
    """

    days: Ints
    balances: Floats
    growth: Floats
    targets: Floats
    values: Floats

    def at(self, which: slice | Ints) -> "Calls":
        return Calls._make(rows[which] for rows in self)

    @classmethod
    def joined(cls, parts: Iterable["Calls"]) -> "Calls":
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    def met(self, agreement: Agreement, days: Ints) -> Ints:
        """The call that stands on each of some days after the first margin period."""
        return self.days.searchsorted(agreement.call_days(days), "right") - 1


class RunningBalances:
    """The credited balances of accounts that share their call days, under the balance rule.

    Today's balance stands through the first margin period, its last day included, so that a
    shortfall in it lasts as long as the one that follows a payment.
    """

    def __init__(
        self,
        accounts: Sequence[Account],
        market: CollateralMarket,
        values: Callable[[Ints], Floats],
        *,
        recorded: bool,
    ) -> None:
        """`values` gives the accounts' values on some days, as [account, day, path].

        If they are `recorded`, `calls` has those of the latest request.
        """
        self._accounts, self._market, self._values = accounts, market, values
        self._timing = accounts[0].agreement
        today = np.zeros(1, np.int64)
        self._opening = np.array(
            [
                collateral.opening_credit(account.agreement, self._required(account, value, today))
                for account, value in zip(accounts, values(today), strict=True)
            ],
            np.float32,
        )[:, 0]
        self._balances, self._next_call = self._opening.astype(np.float64), 0
        self._record = [
            [Calls(today, own, np.ones_like(own), own, np.zeros_like(own))]
            for own in (self._opening[:, None] if recorded else ())
        ]

    def _required(self, account: Account, values: Floats, days: Ints) -> Floats:
        thresholds = self._market.thresholds(account, days)
        return collateral.required(account.agreement, values, thresholds)

    def on(self, days: Ints) -> Floats:
        """[account, day, path]: after the last call that is met. No later request may go back."""
        step, met = self._timing.call_frequency_days, self._timing.call_days(days)
        credited = np.empty((len(self._accounts), len(days), self._opening.shape[1]), np.float32)
        credited[:] = self._balances[:, None]
        self._record = [[kept[-1].at(slice(-1, None))] for kept in self._record]
        pending = np.arange(self._next_call, met[-1] + 1, step)
        for first in range(0, len(pending), _CALLS_AT_ONCE):
            calls = pending[first : first + _CALLS_AT_ONCE]
            wanted = (calls[0] <= met) & (met <= calls[-1])
            for row, value in enumerate(self._values(calls)):
                account = self._accounts[row]
                growth = self._market.growth(account.agreement, np.maximum(calls - step, 0), calls)
                targets = self._required(account, value, calls)
                history = collateral.follow_calls(
                    account.agreement, self._balances[row], targets, growth
                )
                credited[row, wanted] = history[calls.searchsorted(met[wanted])]
                if self._record:
                    self._record[row].append(Calls(calls, history, growth, targets, value))
            self._next_call = int(calls[-1]) + step
        credited[:, days <= self._timing.mpor_days] = self._opening[:, None]
        return credited

    def calls(self, row: int) -> Calls:
        return Calls.joined(self._record[row])


def collateral_today(account: Account, value: float, economy: Economy, bank: str | None) -> float:
    """In float64, with lock-up margin."""

    def threshold(posting: Posting, name: str | None) -> float:
        if not posting.hazard_thresholds or name is None:
            return posting.threshold
        model = economy.hazards.get(name)
        rate = economy.hazard_shift(name, np.zeros(1, int)) + (model.initial if model else 0.0)
        return float(posting.threshold_at(rate)[0])

    terms, worth = account.agreement, np.array(value)
    thresholds = threshold(terms.counterparty, account.counterparty), threshold(terms.bank, bank)
    if terms.rule == "balance":
        credited = collateral.opening_credit(terms, collateral.required(terms, worth, thresholds))
    else:
        credited = collateral.called(terms, worth, thresholds)
    return float(collateral.with_haircuts(terms, credited)) + terms.lockup
