"""A loan in one currency against a deposit in another. A payer pays the coupons in `currency`."""

from dataclasses import replace
from functools import partial

import numpy as np

from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.dates.calendars import parse_calendar
from xvacube.pricing.dates.conventions import ScheduleRule
from xvacube.pricing.products import legs
from xvacube.pricing.products.columns import (
    FIXED_RATE,
    INDEX,
    NOTIONAL,
    PAYER_OR_RECEIVER,
    SPREAD,
    START,
    Column,
)
from xvacube.pricing.products.other_leg import OtherLeg
from xvacube.pricing.products.product import Product, TermsError, Trades

_FIXED_KEYS = ("fixed_frequency", "fixed_day_count")
_FLOAT_KEYS = ("float_frequency", "float_day_count", "fixing_lag")
_LEG = (NOTIONAL, replace(FIXED_RATE, required=False), INDEX, SPREAD)
_OTHER = OtherLeg((Column("currency", "currency"), *_LEG), (*_FIXED_KEYS, *_FLOAT_KEYS))


def _legs(trades: Trades) -> list[Leg]:
    if trades.text("other_currency") == trades.text("currency"):
        remedy = "name a second currency, or use the type swap or basis_swap"
        raise TermsError("other_currency", "both legs are in one currency", remedy)
    first = legs.index_convention(trades).fixed
    second = _OTHER.read(trades, legs.index_convention).fixed
    rolling = replace(first, calendar=parse_calendar(f"{first.calendar}+{second.calendar}"))
    other = partial(_leg, receiver="payer", rolling=rolling)
    return _leg(trades, "receiver", rolling) + _OTHER.read(trades, other)


def _leg(trades: Trades, receiver: str, rolling: ScheduleRule) -> list[Leg]:
    """One currency's coupons and notionals. Both roll alike, so notionals cross on one day."""
    floats = np.isnan(trades.numbers("fixed_rate"))
    _refuse_unread(trades)
    parts = []
    for floating in set(floats.tolist()):
        group = replace(trades, positions=trades.positions[floats == floating])
        convention = legs.swap_convention(group)
        rule = convention.floating if floating else convention.fixed
        rule = replace(rule, calendar=rolling.calendar, business_day=rolling.business_day)
        dates = legs.schedules(group, rule)
        lent = group.sign("direction", receiver) * group.numbers("notional")
        if floating:
            parts += legs.floating_leg_with_spread(dates, lent, convention.index)
        else:
            parts.append(legs.fixed_leg(dates, lent, group.numbers("fixed_rate")))
        parts += [legs.advance(dates, -lent), legs.redemption(dates, lent)]
    return parts


def _refuse_unread(trades: Trades) -> None:
    floats = np.isnan(trades.numbers("fixed_rate"))
    cause, remedy = "a leg with a fixed rate does not read it", "leave one of the two empty"
    trades.require(floats | np.isnan(trades.numbers("spread")), "spread", cause, remedy)
    for column in filter(trades.text, ("index", *_FLOAT_KEYS)):
        trades.require(floats, column, cause, remedy)
    cause, remedy = "a floating leg does not read it", "leave it empty, or give a fixed rate"
    for column in filter(trades.text, _FIXED_KEYS):
        trades.require(~floats, column, cause, remedy)


CROSS_CURRENCY_SWAP = Product(
    columns=(START, PAYER_OR_RECEIVER, *_LEG, *_OTHER.columns),
    conventions=legs.SWAP_KEYS,
    legs=_legs,
    synonyms=("xccy", "xccy swap", "ccs"),
)
