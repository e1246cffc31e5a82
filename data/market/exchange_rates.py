"""Today's price of each currency, from a snapshot's exchange rates."""

import math
from collections.abc import Collection, Iterable, Mapping

from xvacube.data.market.quote_kinds import FX_KINDS
from xvacube.data.market.snapshot import Snapshot
from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats
from xvacube.pricing.dates.conventions import ConventionTables
from xvacube.pricing.dates.fx_dates import Pair
from xvacube.pricing.market.currency_quotes import spot_day
from xvacube.pricing.market.curves import DiscountCurve

_CROSS_TOLERANCE = 5e-4
"""The relative gap between a quote and the other quotes' cross that rounding may explain."""


class ExchangeRates:
    """The shortest chain of quotes from the reporting currency to each other one.

    `pairs` has each quote's row. Methods take the rows' `values`, which a bump may have moved.
    """

    def __init__(self, snapshot: Snapshot, reporting: str, tables: ConventionTables) -> None:
        self._snapshot, self._reporting = snapshot, reporting
        self.pairs = _read_pairs(snapshot)
        self._chains: dict[str, list[Pair]] = {reporting: []}
        reached = [reporting]
        for known in reached:
            for pair in self.pairs:
                other = pair[0] if known == pair[1] else pair[1]
                if known in pair and other not in self._chains:
                    self._chains[other] = [*self._chains[known], pair]
                    reached.append(other)
        self._days: dict[Pair, int] = dict.fromkeys(self.pairs, 0)
        self._undated: dict[Pair, str] = {}
        for pair in filter(self._is_spot, self.pairs):
            try:
                self._days[pair] = spot_day(snapshot.day, pair, tables)
            except ValueError as error:
                self._undated[pair] = str(error)

    def _is_spot(self, pair: Pair) -> bool:
        return ("fx_spot", "".join(pair)) in self._snapshot.quotes

    def carried(self, currencies: Iterable[str]) -> set[str]:
        """The currencies whose curves take the prices of these from a spot date to today."""
        chains = (self._chains.get(currency, ()) for currency in currencies)
        return {own for chain in chains for pair in chain if self._days[pair] for own in pair}

    def outright(self, pair: Pair, values: Floats) -> tuple[float, bool] | None:
        """A pair's quote, its inverse or a cross, and whether that is for the spot date."""
        for quoted, power in ((pair, 1), ((pair[1], pair[0]), -1)):
            if quoted in self.pairs:
                return float(values[self.pairs[quoted]]) ** power, self._is_spot(quoted)
        if not set(pair) <= self._chains.keys():
            return None
        prices = self.prices(values, {})
        return prices[pair[0]] / prices[pair[1]], any(map(self._is_spot, self._between(pair)))

    def prices(self, values: Floats, curves: Mapping[str, DiscountCurve]) -> dict[str, float]:
        """Of every currency that the quotes reach. One that has no curve is not discounted."""
        prices = {self._reporting: 1.0}
        for currency, chain in self._chains.items():
            for base, quote in chain[-1:]:
                rate = self._today((base, quote), values, curves)
                prices[currency] = prices[quote] * rate if currency == base else prices[base] / rate
        return prices

    def _today(self, pair: Pair, values: Floats, curves: Mapping[str, DiscountCurve]) -> float:
        time = self._days[pair] / DAYS_PER_YEAR
        base, quote = (float(curves[c].log_discount(time)) if c in curves else 0.0 for c in pair)
        return float(values[self.pairs[pair]]) * math.exp(quote - base)

    def _between(self, pair: Pair) -> set[Pair]:
        return set(self._chains[pair[0]]) ^ set(self._chains[pair[1]])

    def check(self, wanted: Collection[str], curves: Mapping[str, DiscountCurve]) -> None:
        """Refuse the quotes that disagree with a cross, and ask for what `wanted` still lack."""
        snapshot, table = self._snapshot, self._snapshot.table
        prices = self.prices(snapshot.values, curves)
        for (base, quote), row in self.pairs.items():
            if base not in prices:
                continue
            quoted, today = (
                snapshot.values[row],
                self._today((base, quote), snapshot.values, curves),
            )
            cross = prices[base] / prices[quote] * quoted / today
            if abs(quoted / cross - 1) > _CROSS_TOLERANCE:
                others = ", ".join(
                    f"{table.text('name')[other]} (row {table.lines[other]})"
                    for other in sorted(self.pairs[own] for own in self._between((base, quote)))
                )
                cause = f"{base}{quote} is {quoted:g} here, but {cross:.6g} from {others}"
                table.refuse_row(row, "value", cause, "Correct or remove one: crosses are derived")
        in_doubt = any(kind in FX_KINDS for kind in table.text("kind")[table.faulty])
        for currency in sorted(wanted):
            if currency in prices:
                self._check_spot_dates(currency, {*wanted, *curves})
            elif not in_doubt:
                what = f"fx rate against {self._reporting}"
                remedy = f"Add a row like fx,{self._reporting}{currency},,1.1"
                snapshot.report_missing(f"fx:{currency}", what, remedy)

    def _check_spot_dates(self, currency: str, curved: Collection[str]) -> None:
        """A currency on the way needs no curve if both of its quotes are for one day."""
        table, chain = self._snapshot.table, self._chains[currency]
        for pair in (own for own in chain if not table.faulty[self.pairs[own]]):
            if pair in self._undated:
                cause = f"{''.join(pair)} has no spot date: {self._undated[pair]}"
                remedy = "Set its calendar under [conventions], or give today's rate as fx"
                table.refuse_row(self.pairs[pair], "name", cause, remedy)
            for between in (own for own in pair if self._days[pair] and own not in curved):
                if len({self._days[own] for own in chain if between in own}) > 1:
                    cause = (
                        f"the price of {currency} goes through {between} on two different days, "
                        f"and {between} has no discount curve"
                    )
                    remedy = f"Add its curve, or quote {currency} against {self._reporting}"
                    table.refuse_row(self.pairs[pair], "name", cause, remedy)


def _read_pairs(snapshot: Snapshot) -> dict[Pair, int]:
    pairs, table = dict[Pair, int](), snapshot.table
    for name, kind in sorted((name, kind) for kind, name in snapshot.quotes if kind in FX_KINDS):
        row = int(snapshot.quotes[kind, name][0])
        if (pair := snapshot.pair(row)) in pairs:
            cause = f"{name} has both fx_spot and fx (row {table.lines[pairs[pair]]})"
            table.refuse_row(row, "kind", cause, "Keep one of the two")
        elif pair:
            pairs[pair] = row
    return pairs
