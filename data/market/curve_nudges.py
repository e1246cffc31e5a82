"""One currency's curves after a small move of one quote, without a new bootstrap."""

from collections.abc import Mapping

import numpy as np

from xvacube.data.market.rate_curves import discounting_curve, rate_quote, rows_by_curve
from xvacube.data.market.snapshot import Snapshot
from xvacube.pricing.market.curves import DiscountCurve
from xvacube.pricing.market.rate_bootstrap import CurveRefit


class CurveNudges:
    """For the `curves` that a snapshot gave."""

    def __init__(
        self,
        snapshot: Snapshot,
        currency: str,
        overrides: Mapping[str, str],
        curves: Mapping[str, DiscountCurve],
    ) -> None:
        quoted = rows_by_curve(snapshot, [currency])
        self._currency, self._overrides, self._curves = currency, overrides, curves
        self._source = discounting_curve(currency, quoted)
        self._zeros = {name: rows["zero"] for name, rows in quoted.items() if "zero" in rows}
        self._refits: dict[str, tuple[list[int], CurveRefit]] = {}
        for name in sorted(quoted.keys() - self._zeros.keys()):
            rows = np.concatenate(list(quoted[name].values())).tolist()
            quotes = {row: rate_quote(snapshot, row, overrides) for row in rows}
            rows.sort(key={row: quote.pillar for row, quote in quotes.items()}.__getitem__)
            discount = None if name == self._source else curves[currency]
            self._refits[name] = rows, CurveRefit([quotes[r] for r in rows], curves[name], discount)

    def after(self, row: int, moved: Snapshot) -> dict[str, DiscountCurve]:
        """Those that follow from one row's value in another snapshot, to first order."""
        found = {
            name: DiscountCurve.from_zero_rates(self._curves[name].times, moved.values[rows])
            for name, rows in self._zeros.items()
            if row in rows
        }
        for name, (rows, refit) in self._refits.items():
            if row in rows:
                found[name] = refit.to_quote(
                    rows.index(row), rate_quote(moved, row, self._overrides)
                )
        if self._source in found:
            found[self._currency] = discount = found[self._source]
            others = self._refits.keys() - {self._source}
            found |= {name: self._refits[name][1].to_discount(discount) for name in others}
        return found
