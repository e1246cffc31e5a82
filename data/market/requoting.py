"""What becomes of a day's market and calibrations when one of its quotes moves a little."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from xvacube.data.market.curve_nudges import CurveNudges
from xvacube.data.market.prices import build_equities, build_fx
from xvacube.data.market.rate_curves import RATE_KINDS, currency_of
from xvacube.data.market.snapshot import SWAPTION_KIND, Snapshot
from xvacube.data.market.swaption_calibration import recalibrated
from xvacube.data.market.today import build_credit
from xvacube.data.problems import InputError
from xvacube.data.settings.schema import Settings
from xvacube.pricing.market.curves import DiscountCurve
from xvacube.pricing.market.today import Market


class Requoting:
    """For the market and settings that a snapshot gave, with some currencies `calibrated`."""

    def __init__(
        self, snapshot: Snapshot, market: Market, settings: Settings, calibrated: Collection[str]
    ) -> None:
        self._snapshot, self._market, self._settings = snapshot, market, settings
        self._calibrated, self._curves = calibrated, dict[str, CurveNudges]()

    def nudged(self, values: Mapping[int, float]) -> tuple[Market, Settings]:
        """Only the parts of the market that follow from some rows' new values, and the settings.

        These are one row, or else exchange rates. Raises InputError if nothing fits them.
        """
        market, settings, table = self._market, self._settings, self._snapshot.table
        moved, row = replace(self._snapshot, values=self._snapshot.values.copy()), min(values)
        moved.values[list(values)] = list(values.values())
        kind, name, home = table.text("kind")[row], table.text("name")[row], settings.currency
        part, problems = Market(market.valuation_date, {}, {}), table.findings.problems
        problems.clear()
        if kind == "recovery" and values[row] > 1:
            table.refuse_row(row, "value", "the recovery is above 1", "")
        elif kind == "fx":
            part = replace(part, fx=build_fx(moved, home, market.fx))
        elif kind in ("equity", "dividend"):
            part = replace(part, equities=build_equities(moved, [name]))
        elif kind not in (*RATE_KINDS, SWAPTION_KIND):
            part = replace(part, credit=build_credit(moved, [name], market.curves.get(home)))
        elif (currency := currency_of(name)) in market.curves:
            if kind != SWAPTION_KIND:
                part = replace(part, curves=self._nudges(currency).after(row, moved))
            if discount := part.curves.get(home):
                part = replace(part, credit=build_credit(moved, self._reaching(discount), discount))
            if currency in self._calibrated:
                whole = replace(market, curves={**market.curves, **part.curves})
                settings = recalibrated(moved, whole, currency, settings)
        if problems:
            raise InputError(list(problems))
        return part, settings

    def _nudges(self, currency: str) -> CurveNudges:
        if currency not in self._curves:
            overrides = self._settings.conventions.get(currency, {})
            self._curves[currency] = CurveNudges(
                self._snapshot, currency, overrides, self._market.curves
            )
        return self._curves[currency]

    def _reaching(self, discount: DiscountCurve) -> list[str]:
        """The names whose default swaps reach the part of their discount curve that has moved."""
        before = self._market.curves[self._settings.currency]
        unmoved = [0.0, *before.times][
            int((before.log_discounts != discount.log_discounts).argmax())
        ]
        return [
            name
            for name, credit in self._market.credit.items()
            if ("cds", name) in self._snapshot.quotes and credit.hazard.times[-1] > unmoved
        ]
