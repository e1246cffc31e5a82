"""Discounts the trades of some netting sets for cash collateral in a foreign currency.

Of the factor Q(t) / Q(T) in `collateral_basis`, 1 / Q(T) goes into what the trades hold, once. A
revaluation multiplies each account by Q(t). So no kind of claim needs to know of the collateral.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack, vstack

from xvacube.pricing.arrays import Flags, Ints
from xvacube.pricing.claims.amounts import AmountClaims
from xvacube.pricing.claims.claim import Claims
from xvacube.pricing.claims.credit_period import CreditPeriods
from xvacube.pricing.claims.portfolio import Leg, Portfolio
from xvacube.pricing.exercise.swaptions import Swaptions
from xvacube.pricing.revaluation.collateral_basis import basis_growth
from xvacube.pricing.revaluation.scaled_claims import ScaledClaims
from xvacube.pricing.simulation.economy import Economy


def discounted_days(family: Claims) -> Ints:
    """Each claim's T. One that may pay on any day of a span takes the middle of that.

    An option on a swap takes 0, since the swap's own flows are scaled, which moves its exercise.
    """
    if isinstance(family, Swaptions):
        return np.zeros_like(family.pay)
    middles = (family.first_pay + family.pay) // 2
    if isinstance(family, CreditPeriods):
        return np.where(family.protects, middles, family.pay)
    return middles


def under_collateral(
    portfolio: Portfolio, collateral: Mapping[str, Flags], economy: Economy
) -> Portfolio:
    """`collateral` flags the trades under each currency. The claims must not be prepared yet."""
    if not collateral:
        return portfolio
    days, others = portfolio.by_claim(discounted_days), ~np.any([*collateral.values()], axis=0)
    holdings, patterns = [_only(portfolio.holdings, others)], [portfolio.patterns]
    for currency, trades in collateral.items():
        held = _only(portfolio.holdings, trades)
        used = np.unique(held.indices)
        holdings.append(held[:, used])
        scales = diags_array(basis_growth(economy, currency, days, 0))
        patterns.append(portfolio.patterns[used] @ scales)
    families = tuple(
        _options(family, _holding(portfolio, numbers, collateral), economy)
        if isinstance(family, Swaptions)
        else family
        for family, numbers in portfolio.numbered()
    )
    return Portfolio(families, hstack(holdings, "csr"), vstack(patterns, "csr"), collateral)


def _only(matrix: csr_array, rows: Flags) -> csr_array:
    """With the other rows emptied."""
    kept = matrix.copy()
    kept.data[np.repeat(~rows, np.diff(kept.indptr))] = 0.0
    kept.eliminate_zeros()
    return kept


def _holding(
    portfolio: Portfolio, numbers: slice, collateral: Mapping[str, Flags]
) -> dict[str, Flags]:
    """By currency, which of some claims its trades hold."""
    held = abs(portfolio.holdings) @ abs(portfolio.patterns[:, numbers])
    return {currency: trades @ held > 0.0 for currency, trades in collateral.items()}


def _options(options: Swaptions, collateral: Mapping[str, Flags], economy: Economy) -> Swaptions:
    """Each option is that of one trade, so it has one collateral."""

    def parts(leg: Leg) -> Iterator[Leg]:
        flows, rest = leg.claims, np.ones(len(leg.trades), bool)
        assert isinstance(flows, AmountClaims)
        for currency, rows in collateral.items():
            if (own := rows[options.owners[leg.trades]]).any():
                claims = ScaledClaims(flows.currency, flows.pay, flows, currency)
                amounts = leg.amounts * basis_growth(economy, currency, flows.pay, 0)
                yield replace(_of_trades(leg, own), claims=claims, amounts=amounts)
                rest &= ~own
        if rest.any():
            yield _of_trades(leg, rest)

    return replace(options, legs=tuple(part for leg in options.legs for part in parts(leg)))


def _of_trades(leg: Leg, rows: Flags) -> Leg:
    return replace(leg, trades=leg.trades[rows], patterns=leg.patterns[rows], sizes=leg.sizes[rows])
