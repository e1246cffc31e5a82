"""A loan in one currency against a deposit in another. A payer pays the coupons in `currency`."""

from dataclasses import replace
from functools import partial

import numpy as np

from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.claims.resets import FxResets
from xvacube.pricing.dates.business_days import advance_days
from xvacube.pricing.dates.calendars import parse_calendar
from xvacube.pricing.dates.conventions import ScheduleRule
from xvacube.pricing.products import legs
from xvacube.pricing.products.columns import FIXED_RATE, NOTIONAL, PAYER_OR_RECEIVER, START, Column
from xvacube.pricing.products.fixed_leg import advance, fixed_coupons, fixed_schedules, repayments
from xvacube.pricing.products.fixings import pair_fixings
from xvacube.pricing.products.floating_leg import floating_coupons
from xvacube.pricing.products.fx_forward import currency_pair, settlement_days
from xvacube.pricing.products.leg_columns import (
    FIXED_KEYS,
    FIXED_LEG,
    FLOAT_KEYS,
    FLOATING_LEG,
    NOTIONAL_SCHEDULE,
    STUB,
    parse_currency_code,
)
from xvacube.pricing.products.other_leg import OtherLeg
from xvacube.pricing.products.product import Product, TermsError, Trades
from xvacube.pricing.products.resetting import Reset, notional_on

_LEG = (NOTIONAL, replace(FIXED_RATE, required=False), *FIXED_LEG, *FLOATING_LEG)
_OTHER = OtherLeg((Column("currency", "currency"), *_LEG), (*FIXED_KEYS, *FLOAT_KEYS))
_RESET_LAG = 2


def _legs(trades: Trades) -> list[Leg]:
    if trades.text("other_currency") == trades.text("currency"):
        remedy = "name a second currency, or use the type swap or basis_swap"
        raise TermsError("other_currency", "both legs are in one currency", remedy)
    _check_reset(trades)
    first = legs.index_convention(trades).fixed
    second = _OTHER.read(trades, legs.index_convention).fixed
    rolling = replace(first, calendar=parse_calendar(f"{first.calendar}+{second.calendar}"))
    kinds = np.isnan(trades.numbers("fixed_rate")) + 2 * np.isnan(
        trades.numbers("other_fixed_rate")
    )
    parts = []
    for group in (trades.only(kinds == kind) for kind in np.unique(kinds)):
        leg = partial(_leg, swaps=group, rolling=rolling)
        parts += leg(group) + _OTHER.read(group, leg)
    return parts


def _leg(trades: Trades, swaps: Trades, rolling: ScheduleRule) -> list[Leg]:
    """One currency's side of some `swaps`. Both roll alike, so notionals cross on one day."""
    floats, first = _floats(trades), trades.text("currency") == swaps.text("currency")
    convention = legs.swap_convention(trades) if floats else legs.index_convention(trades)
    roll = partial(replace, calendar=rolling.calendar, business_day=rolling.business_day)
    stepping = swaps.numbers("notional")
    if floats:
        dates = legs.booked_schedules(
            trades, roll(convention.floating), "float", notionals=stepping
        )
        coupons = partial(floating_coupons, convention=convention)
    else:
        convention = replace(convention, fixed=roll(convention.fixed))
        dates = fixed_schedules(trades, convention, notionals=stepping)
        coupons = partial(fixed_coupons, compounded=convention.fixed_compounds)
    sign = trades.sign("direction", "receiver" if first else "payer")
    lent, exchange = sign * trades.numbers("notional"), trades.text("notional_exchange") or "both"
    parts = [advance(dates, -lent)] if exchange == "both" else []
    if trades.text("reset_currency") != dates.currency:
        return [*coupons(dates, lent), *parts, *[repayments(dates, lent)] * (exchange != "none")]
    constant = sign * swaps.numbers("other_notional" if first else "notional")
    for loans, notionals in _reset(swaps, rolling, floats).parts(dates, lent, constant):
        renewed = np.where(loans.periods.number > 0, loans.periods.start, 0)
        parts += coupons(loans, notionals)
        parts.append(notional_on(loans, -notionals, renewed))
        parts.append(notional_on(loans, notionals, loans.periods.due))
    return parts


def _reset(swaps: Trades, rolling: ScheduleRule, floats: bool) -> Reset:
    """The price of the constant currency in the one that resets."""
    today, resetting = swaps.valuation_date, swaps.text("reset_currency")
    (constant,) = set(currency_pair(swaps)) - {resetting}
    return Reset(
        column="reset_currency",
        name=constant + resetting,
        fixing_days=lambda starts: advance_days(today, starts, rolling.calendar, -_RESET_LAG),
        past=partial(pair_fixings, swaps, constant, resetting),
        claims=lambda inner, fix: FxResets(
            constant, inner.pay, inner, fix, settlement_days(swaps, fix), moving=not floats
        ),
    )


def _check_reset(trades: Trades) -> None:
    if not (currency := trades.text("reset_currency")):
        return
    if currency not in currency_pair(trades):
        cause = f"{currency} is neither of the swap's currencies"
        raise TermsError("reset_currency", cause, "name the one whose notional resets")
    if trades.text("notional_exchange") == "none":
        cause = "a notional that resets is exchanged"
        raise TermsError("notional_exchange", cause, "use both or final, or leave out the reset")


def _floats(trades: Trades) -> bool:
    """Whether a leg has no fixed rate. Cells that only the other kind of leg reads are refused."""
    floats = bool(np.isnan(trades.numbers("fixed_rate")[0]))
    cause, remedy = "a leg with a fixed rate does not read it", "leave one of the two empty"
    unread = (*(column.name for column in FLOATING_LEG), *FLOAT_KEYS)
    if floats:
        cause, remedy = "a floating leg does not read it", "leave it empty, or give a fixed rate"
        unread = (*(column.name for column in FIXED_LEG), *FIXED_KEYS)
    for column in unread:
        trades.require(~trades.filled(column), column, cause, remedy)
    return floats


CROSS_CURRENCY_SWAP = Product(
    columns=(
        *(START, PAYER_OR_RECEIVER, *_LEG, *_OTHER.columns, STUB, NOTIONAL_SCHEDULE),
        Column("reset_currency", "text", required=False, parse=parse_currency_code),
        Column("notional_exchange", "choice", required=False, choices=("both", "final", "none")),
    ),
    conventions=legs.SWAP_KEYS,
    legs=_legs,
    synonyms=("xccy", "xccy swap", "ccs"),
)
