"""Rows whose every date has been worked out elsewhere, as those of ORE's legs are.

They join the rows of legs.csv, but no table holds them. Their sizes are signed.
As in ORE, no value today has a convexity for a delayed payment, an average or a notional's reset.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.claims.amounts import LadderClaims
from xvacube.pricing.claims.credit_period import CreditPeriods
from xvacube.pricing.claims.fra_discount import StretchedDiscounts
from xvacube.pricing.claims.overnight_coupon import OvernightAverages
from xvacube.pricing.claims.payment import Payments
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.claims.price_product import PriceProducts
from xvacube.pricing.claims.resets import FxResets
from xvacube.pricing.claims.share import Dividends
from xvacube.pricing.dates.business_days import advance_days
from xvacube.pricing.dates.conventions import OVERNIGHT_KEYS, TERM, Convention
from xvacube.pricing.dates.schedules import Periods, year_fractions
from xvacube.pricing.market.today import Fixings
from xvacube.pricing.products import legs
from xvacube.pricing.products.bullet import bullet_leg
from xvacube.pricing.products.columns import Column
from xvacube.pricing.products.fixings import fixings_on, pair_fixings, report_missing
from xvacube.pricing.products.floating_leg import coupons_at
from xvacube.pricing.products.index_legs import INTERPOLATION, OBSERVATION_LAG, index_ratio_legs
from xvacube.pricing.products.index_rates import IndexRates, index_rates, term_rates
from xvacube.pricing.products.leg_rows import typed_periods
from xvacube.pricing.products.ndf import SHORT_WAIT_DAYS
from xvacube.pricing.products.price_legs import price_legs
from xvacube.pricing.products.product import Product, Trades
from xvacube.pricing.products.resetting import notional_on
from xvacube.pricing.products.sub_periods import compounded_rates


def _coupon(rows: Trades) -> list[Leg]:
    """A floating coupon. With `loan`, its notional is lent at the start, repaid at the end or both.

    A term rate fixes on `fixing_date`, and is forecast from `rate_start` to `rate_end`.
    """
    unpaid = rows.only(rows.days("payment_date") > 0)
    if not len(unpaid):
        return []
    convention, unpaid = _convention(unpaid), _with_own_fixings(unpaid)
    legs.warn_of_unknown_holidays(unpaid, convention.index.calendar)
    parts = []
    for group in _by_delay(unpaid):
        sizes, loan = group.numbers("notional"), group.text("loan")
        for dates in _on_their_notionals(typed_periods(group, convention.floating)):
            rates = [_without_convexity(own) for own in _rates(dates, convention)]
            parts += coupons_at(rates, dates, sizes, group.numbers("gearing", 1.0))
            if loan in ("both", "initial"):
                parts.append(notional_on(dates, -sizes, dates.periods.start))
            parts += _repayments(dates, sizes, made=loan in ("both", "final"))
    return parts


def _with_own_fixings(rows: Trades) -> Trades:
    """Those of today and before take the place of the book's."""
    if not (listed := rows.text("own_fixings")):
        return rows
    name, rates = rows.text("index"), {}
    if known := rows.fixings.get(name):
        rates = dict(zip(known.days.tolist(), known.rates.tolist(), strict=True))
    for day, rate in (entry.split(":") for entry in listed.split(";")):
        rates[(date.fromisoformat(day) - rows.valuation_date).days] = float(rate)
    days = sorted(day for day in rates if day <= 0)
    own = Fixings(np.array(days, np.int64), np.array([rates[day] for day in days]))
    return replace(rows, fixings={**rows.fixings, name: own}) if days else rows


def _repayments(dates: legs.Schedules, sizes: Floats, made: bool) -> list[Leg]:
    """The notional at the periods' ends, if that is `made`.

    On a notional that is still to reset, the interest and the repayment have opposite convexities,
    so neither is rescaled. A repayment that is not made is then taken off as any other payment.
    """
    ends = dates.periods.end
    if dates.reset is None:
        return [notional_on(dates, sizes, ends)] * made
    whole = notional_on(
        replace(dates, reset=partial(_of_periods, dates.trades, False)), sizes, ends
    )
    return [whole] if made else [whole, notional_on(dates, -sizes, ends)]


def _without_convexity(rates: IndexRates) -> IndexRates:
    """But for a term rate in arrears. Claims that have none stay as they are, and so pool."""
    claims = rates.claims
    plain = claims.pays_at_end and not isinstance(claims, OvernightAverages)
    if plain or rates.dates.trades.text("in_arrears"):
        return rates
    return replace(rates, claims=replace(claims, convex=False))


def _fixed_coupon(rows: Trades) -> list[Leg]:
    """One that keeps its period, as an option's swap needs. `accrual` is its year fraction."""
    start, end, pay = map(rows.days, ("start", "end", "payment_date"))
    every, first = np.arange(len(rows)), np.zeros(len(rows), np.int64)
    accruals = rows.numbers("accrual")
    periods = Periods(every, start, end, pay, pay, accruals, first, first + 1, end - start)
    amounts = rows.numbers("notional") * rows.numbers("fixed_rate") * accruals
    leg = bullet_leg(rows, amounts, Payments(rows.text("currency"), pay))
    return [replace(leg, periods=partial(periods.only, pay > 0))]


def _convention(rows: Trades) -> Convention:
    """One period needs no frequency and no fixed leg, which some indices have none built in for."""
    counts = rows.terms["day_count"]
    once = np.broadcast_to(np.array(TERM, object), len(counts))
    own = {"fixed_frequency": once, "float_frequency": once}
    own |= {"fixed_day_count": counts, "float_day_count": counts}
    return legs.index_convention(replace(rows, terms={**rows.terms, **own}))


def _by_delay(rows: Trades) -> Iterator[Trades]:
    """Coupons that are paid before, at and after their rate's end have formulas of their own."""
    delays = np.sign(np.nan_to_num(rows.numbers("payment_date") - rows.numbers("rate_end")))
    return (rows.only(delays == delay) for delay in np.unique(delays))


def _rates(dates: legs.Schedules, convention: Convention) -> list[IndexRates]:
    rows, index = dates.trades, convention.index
    if index.overnight:
        return _overnight_rates(dates, convention)
    if roll := rows.text("sub_periods"):
        return [compounded_rates(dates, index, roll)]
    days = (rows.days(own)[dates.periods.schedule] for own in _RATE_DATES)
    return [term_rates(dates, index, *days)]


def _overnight_rates(dates: legs.Schedules, convention: Convention) -> list[IndexRates]:
    """An average that is wholly ahead is forecast over the window that it looks back to."""
    start, end = (dates.trades.days(own)[dates.periods.schedule] for own in _RATE_DATES[:2])
    observed = replace(dates, periods=replace(dates.periods, start=start, end=end))
    terms, parts = convention.observation, [(observed, convention)]
    if terms.averaged and terms.lookback and not terms.shifted:
        today, calendar = dates.trades.valuation_date, convention.index.calendar
        ahead = advance_days(today, start, calendar, -terms.lookback) >= 0
        shifted = replace(convention, observation=replace(terms, shifted=True))
        parts = [(observed.only(~ahead), convention), (observed.only(ahead), shifted)]
    return [rates for part in parts for rates in index_rates(*part)]


def _on_their_notionals(dates: legs.Schedules) -> list[legs.Schedules]:
    """With a `reset_currency` the notionals are in that, and are converted on `reset_date`."""
    rows = dates.trades
    if not rows.text("reset_currency"):
        return [dates]
    prices, ahead = _reset_prices(rows)
    fixed = replace(dates, outstanding=prices).only(~np.isnan(prices))
    return [fixed, replace(dates.only(ahead), reset=partial(_of_periods, rows, True))]


def _of_periods(rows: Trades, rescaled: bool, inner: LadderClaims, periods: Periods) -> FxResets:
    resets = _resets(rows, inner, periods.schedule, moving=False)
    return replace(resets, rescaled=rescaled and isinstance(inner, Payments))


def _reset_prices(rows: Trades) -> tuple[Floats, Flags]:
    """Each row's fixing or NaN, and whether it is still to come. A missing one is a fault."""
    pair, fix = (rows.text("reset_currency"), rows.text("currency")), rows.days("reset_date")
    prices, every = pair_fixings(rows, *pair, fix), np.arange(len(rows))
    lacking = np.isnan(prices) & (fix < 0)
    report_missing(rows, every, "".join(pair), every[lacking], fix[lacking], "reset_date")
    return prices, np.isnan(prices) & ~lacking


def _resets(rows: Trades, inner: LadderClaims, which: Ints | Flags, moving: bool) -> FxResets:
    fix, settle = (rows.days(own)[which] for own in ("reset_date", "reset_spot_date"))
    return FxResets(
        rows.text("reset_currency"), inner.pay, inner, fix, settle, moving, convex=False
    )


def _converted_payment(rows: Trades) -> list[Leg]:
    """An `amount` of `reset_currency`, paid in `currency` at the fixing of `reset_date`."""
    if not len(rows := rows.only(rows.days("payment_date") > 0)):
        return []
    (prices, ahead), amounts = _reset_prices(rows), rows.numbers("amount")
    paid = Payments(rows.text("currency"), rows.days("payment_date"))
    parts = [bullet_leg(rows, amounts * np.nan_to_num(prices), paid)]
    waiting = abs(paid.pay - rows.days("reset_spot_date")) > SHORT_WAIT_DAYS
    for moving in (False, True):
        own = ahead & (waiting == moving)
        resets = _resets(rows, paid.only(np.flatnonzero(own)), own, moving)
        parts.append(bullet_leg(rows.only(own), amounts[own], replace(resets, rescaled=True)))
    return parts


def _forward_rate(rows: Trades) -> list[Leg]:
    """(L - K) a / (1 + L a) on `rate_start`, where a is the year fraction from `start` to `end`.

    The index L fixes on `fixing_date`, and runs from `rate_start` to `rate_end`.
    """
    if not len(rows := rows.only(rows.days("start") > 0)):
        return []
    index, currency, every = _convention(rows).index, rows.text("currency"), np.arange(len(rows))
    start, ends, fix = map(rows.days, _RATE_DATES)
    accruals, tenors = (
        year_fractions(rows.valuation_date, *days, index.day_count)
        for days in ((rows.days("start"), rows.days("end")), (start, ends))
    )
    rates, sizes = fixings_on(rows.fixings, index.name, fix), rows.numbers("notional")
    lacking, ahead = np.isnan(rates) & (fix < 0), np.isnan(rates) & (fix >= 0)
    report_missing(rows, every, index.name, every[lacking], fix[lacking])
    owed = sizes * (1.0 + rows.numbers("fixed_rate") * accruals)
    known = sizes - np.nan_to_num(owed / (1.0 + rates * accruals))
    discounts = StretchedDiscounts(currency, start, index.name, fix, ends, accruals / tenors)
    return [
        bullet_leg(rows, known, Payments(currency, start)),
        bullet_leg(rows.only(ahead), -owed[ahead], discounts.only(every[ahead])),
    ]


def _index_level(rows: Trades) -> list[Leg]:
    """`quantity` times the level of a price index that stands for `end`."""
    days = rows.days("end"), rows.days("payment_date")
    return _at_forwards(index_ratio_legs(rows, rows.numbers("quantity"), None, *days, early=True))


def _index_growth(rows: Trades) -> list[Leg]:
    """`notional` times that level, over the one for `start`."""
    days = map(rows.days, ("start", "end", "payment_date"))
    return _at_forwards(index_ratio_legs(rows, rows.numbers("notional"), *days, early=True))


def _share_price(rows: Trades) -> list[Leg]:
    """`quantity` times the price on `end`."""
    return _at_forwards(price_legs(rows, rows.numbers("quantity")))


def _at_forwards(parts: list[Leg]) -> list[Leg]:
    return [
        replace(own, claims=replace(own.claims, convex=False))
        if isinstance(own.claims, PriceProducts)
        else own
        for own in parts
    ]


def _dividends(rows: Trades) -> list[Leg]:
    """Those of `quantity` shares from `start` to `end`, paid on `payment_date`."""
    days, share = rows.days("end") - rows.days("start"), rows.text("underlying")
    claims = Dividends(rows.text("currency"), rows.days("payment_date"), share, days)
    return [bullet_leg(rows, rows.numbers("quantity"), claims)]


def _premium(rows: Trades) -> list[Leg]:
    """An `amount` that accrues from `start` to `end`, until `reference` defaults."""
    return [bullet_leg(rows, rows.numbers("amount"), _credit_periods(rows, protects=False))]


def _protection(rows: Trades) -> list[Leg]:
    """The loss on `notional`, if `reference` defaults between `start` and `end`."""
    return [bullet_leg(rows, rows.numbers("notional"), _credit_periods(rows, protects=True))]


def _credit_periods(rows: Trades, protects: bool) -> CreditPeriods:
    currency, name, sides = rows.text("currency"), rows.text("reference"), [protects] * len(rows)
    return CreditPeriods(currency, rows.days("end"), name, rows.days("start"), np.array(sides))


def _form(
    build: Callable[[Trades], list[Leg]], *columns: Column, keys: tuple[str, ...] = ()
) -> Product:
    return Product(columns, keys, build)


def _texts(*names: str) -> tuple[Column, ...]:
    return tuple(Column(name, "text") for name in names)


_RATE_DATES = ("rate_start", "rate_end", "fixing_date")
_RESET = (
    Column("reset_currency", "currency"),
    Column("reset_date", "date"),
    Column("reset_spot_date", "date"),
)
_PRICE_INDEX = (*_texts("index"), OBSERVATION_LAG, INTERPOLATION)

DATED_FORMS: Mapping[str, Product] = {
    "coupon": _form(
        _coupon,
        *_texts("index", "day_count", "loan", "sub_periods", "in_arrears", "own_fixings"),
        *(Column(name, "date") for name in _RATE_DATES),
        *_RESET,
        keys=("calendar", "fixing_lag", *OVERNIGHT_KEYS),
    ),
    "forward rate": _form(_forward_rate, *_texts("index", "day_count")),
    "fixed coupon": _form(_fixed_coupon, Column("accrual", "number")),
    "converted payment": _form(_converted_payment, *_RESET),
    "index level": _form(_index_level, *_PRICE_INDEX),
    "index growth": _form(_index_growth, *_PRICE_INDEX),
    "share price": _form(_share_price, Column("underlying", "share")),
    "dividends": _form(_dividends, Column("underlying", "share")),
    "premium": _form(_premium, Column("reference", "reference")),
    "protection": _form(_protection, Column("reference", "reference")),
}
"""Each declares the texts that set its rows apart, and the columns that legs.csv lacks."""
