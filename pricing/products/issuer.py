"""Bonds whose issuer is a third name, so that the default risk and the recovery are that name's."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xvacube.pricing.arrays import Flags, Floats
from xvacube.pricing.claims.amounts import LadderClaims
from xvacube.pricing.claims.issued import IssuedClaims, Recoveries
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.products.columns import Column
from xvacube.pricing.products.legs import Schedules
from xvacube.pricing.products.product import Trades

ISSUER = Column("issuer", "reference", required=False)
LONGEST_RECOVERY_DAYS = 380
"""A default is valued in the middle of its span, so a period of over a year is cut into several."""


def third_issuers(trades: Trades) -> NDArray[Any]:
    """For every trade of the book, its issuer if that is not the counterparty, or else ""."""
    issuers = trades.terms["issuer"]
    return np.where(issuers == trades.terms["counterparty"], "", issuers)


def with_default_risk(flows: list[Leg], dates: Schedules, notionals: Floats) -> list[Leg]:
    """Some bonds' flows as their issuer pays them, and the recovery on the principal of `dates`."""
    trades = dates.trades
    if not (issuer := trades.text("issuer")):
        return flows
    third = trades.terms["counterparty"][trades.positions] != issuer
    own = [_held_by(leg, ~third) for leg in flows] if not third.all() else []
    if not third.any():
        return own
    issued = (_issued(_held_by(leg, third), issuer) for leg in flows)
    return [*own, *issued, _held_by(_recoveries(dates, notionals, issuer), third)]


def as_issued(leg: Leg, trades: Trades, issuers: NDArray[Any]) -> Iterator[Leg]:
    """A leg that adds to some `trades`, as their `third_issuers` pay it."""
    own = issuers[leg.trades]
    if not own.any():
        yield leg
        return
    for issuer in sorted(set(own)):
        part = _held_by(leg, own == issuer)
        if not issuer:
            yield part
        elif isinstance(part.claims, LadderClaims):
            yield _issued(part, issuer)
        else:
            holders = replace(trades, positions=np.unique(part.trades))
            cause = "a third name's bond cannot have a leg that rests on a price or a price index"
            remedy = "book that leg as a trade of its own"
            holders.require(np.zeros(len(holders), bool), "issuer", cause, remedy)


def _held_by(leg: Leg, kept: Flags) -> Leg:
    """For some of its trades, with only their claims."""
    if kept.all():
        return leg
    rows = np.flatnonzero(np.isin(leg.owners, leg.patterns[kept]))
    holders = leg.trades[kept], leg.patterns[kept], leg.sizes[kept]
    return Leg(*holders, leg.claims.only(rows), leg.owners[rows], leg.amounts[rows])


def _issued(leg: Leg, issuer: str) -> Leg:
    flows = leg.claims
    assert isinstance(flows, LadderClaims)
    return replace(leg, claims=IssuedClaims(flows.currency, flows.pay, flows, issuer))


def _recoveries(dates: Schedules, notionals: Floats, issuer: str) -> Leg:
    periods = dates.periods
    firsts = np.maximum(periods.start, 0)
    lengths = np.maximum(periods.end - firsts, 0)
    counts = -(-lengths // LONGEST_RECOVERY_DAYS)
    rows = np.repeat(np.arange(len(counts)), counts)
    places = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
    starts, ends = firsts[rows] + lengths[rows] * (places + np.array([[0], [1]])) // counts[rows]
    # A span that is running counts a default today, as the period that it is part of does.
    starts = np.where(places == 0, np.maximum(periods.start[rows], -1), starts)
    claims = Recoveries(dates.currency, ends, issuer, starts, np.ones(len(rows), bool))
    held = periods.schedule[rows], dates.outstanding[rows]
    return Leg(dates.trades.positions, dates.patterns, notionals, claims, *held)
