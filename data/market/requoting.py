"""What becomes of a day's market and calibrations when one of its quotes moves a little."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from xvacube.data.market.credit_curves import CREDIT_KINDS, build_credit, curve_kind
from xvacube.data.market.curve_instruments import BadQuote
from xvacube.data.market.futures_curves import build_commodities
from xvacube.data.market.inflation_curves import build_inflation
from xvacube.data.market.price_calibration import FittedVolatility, refitted_prices
from xvacube.data.market.prices import build_equities
from xvacube.data.market.quote_kinds import FX_KINDS, SWAPTION_KIND
from xvacube.data.market.quoted_curves import QuotedCurves
from xvacube.data.market.rate_curves import BASIS_KINDS, RATE_KINDS
from xvacube.data.market.snapshot import Snapshot
from xvacube.data.market.swaption_calibration import recalibrated
from xvacube.data.problems import InputError
from xvacube.data.settings.schema import Settings
from xvacube.pricing.market.curves import DiscountCurve
from xvacube.pricing.market.today import Market
from xvacube.pricing.simulation.dependence import Dependence


class Requoting:
    """For the market and settings that a snapshot gave, with some currencies `calibrated`.

    `price_fits` are the quotes that prices' volatilities were fitted to, under `dependence`.
    """

    def __init__(
        self,
        snapshot: Snapshot,
        market: Market,
        settings: Settings,
        calibrated: Collection[str],
        price_fits: Sequence[FittedVolatility],
        dependence: Dependence,
    ) -> None:
        self._snapshot, self._market, self._settings = snapshot, market, settings
        self._calibrated, self._price_fits, self._dependence = calibrated, price_fits, dependence

    def nudged(self, values: Mapping[int, float]) -> tuple[Market, Settings]:
        """Only the parts of the market that follow from some rows' new values, and the settings.

        These are one row, or else exchange rates. Raises InputError if nothing fits them.
        """
        market, table = self._market, self._snapshot.table
        moved, row = replace(self._snapshot, values=self._snapshot.values.copy()), min(values)
        moved.values[list(values)] = list(values.values())
        kind, name = table.text("kind")[row], table.text("name")[row]
        part, problems = Market(market.valuation_date, {}, {}), table.findings.problems
        problems.clear()
        if kind == "recovery" and values[row] > 1:
            table.refuse_row(row, "value", "the recovery is above 1", "")
        elif kind in CREDIT_KINDS:
            discount = market.curves.get(self._settings.currency)
            part = replace(part, credit=build_credit(moved, [name], discount))
        elif kind in ("equity", "dividend"):
            part = replace(part, equities=build_equities(moved, [name]))
        elif kind in ("inflation_swap", "seasonality"):
            tables = self._settings.conventions
            part = replace(part, inflation=build_inflation(moved, [name], market.fixings, tables))
        elif kind == "commodity":
            part = replace(part, commodities=build_commodities(moved, [name]))
        elif kind in (*RATE_KINDS, *BASIS_KINDS, *FX_KINDS):
            part = self._with_curves(moved, row, part)
        if problems:
            raise InputError(list(problems))
        return part, self._recalibrated(moved, kind, name, part)

    @cached_property
    def _curves(self) -> QuotedCurves:
        market, settings = self._market, self._settings
        return QuotedCurves(
            self._snapshot, settings.currency, market.fx, settings.conventions, market.fixings
        )

    def _with_curves(self, moved: Snapshot, row: int, part: Market) -> Market:
        try:
            curves, fx = self._curves.after(moved.values)
        except BadQuote as error:
            moved.table.refuse_row(row, *error.args)
            return part
        if discount := curves.get(self._settings.currency):
            part = replace(part, credit=build_credit(moved, self._reaching(discount), discount))
        return replace(part, curves=curves, fx=fx)

    def _recalibrated(self, moved: Snapshot, kind: str, name: str, part: Market) -> Settings:
        """The same settings if no calibration rests on what has moved."""
        settings, today = self._settings, self._market
        whole = replace(today, curves={**today.curves, **part.curves})
        currencies = {name} if kind == SWAPTION_KIND else {own[:3] for own in part.curves}
        for currency in sorted(currencies.intersection(self._calibrated)):
            settings = recalibrated(moved, whole, currency, settings)
            settings = self.with_prices_refitted(settings, f"rates:{currency}")
        for factor in {
            own.factor for own in self._price_fits if (own.kind, own.name) == (kind, name)
        }:
            fits = self._dependence, self._price_fits
            settings = refitted_prices(moved, today, settings, *fits, factor)
        return settings

    def with_prices_refitted(self, settings: Settings, factor: str) -> Settings:
        """Settings in which a rates factor's model has moved, with its prices fitted again."""
        fits = self._dependence, self._price_fits
        return refitted_prices(self._snapshot, self._market, settings, *fits, factor)

    def _reaching(self, discount: DiscountCurve) -> list[str]:
        """The names whose default swaps reach the part of their discount curve that has moved."""
        before = self._market.curves[self._settings.currency]
        unmoved = [0.0, *before.times][
            int((before.log_discounts != discount.log_discounts).argmax())
        ]
        return [
            name
            for name, credit in self._market.credit.items()
            if curve_kind(self._snapshot, name) != "hazard" and credit.hazard.times[-1] > unmoved
        ]
