"""The standard credit default swap: a fixed coupon, quarterly 20ths, and an upfront amount."""

from dataclasses import replace

import numpy as np

from xvacube.pricing.arrays import Floats
from xvacube.pricing.claims.claim import distinct_rows
from xvacube.pricing.claims.payment import Payments
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.claims.standard_credit_period import StandardCreditPeriods
from xvacube.pricing.dates import cds_dates
from xvacube.pricing.products.bullet import bullet_leg
from xvacube.pricing.products.cds import REFERENCE, on_third_names
from xvacube.pricing.products.columns import BUY_OR_SELL, NOTIONAL, SPREAD, Column
from xvacube.pricing.products.product import Fault, Product, Trades


def _legs(trades: Trades) -> list[Leg]:
    trades = on_third_names(trades)
    trades = trades.require(
        ~np.isnan(trades.numbers("trade_date")),
        "trade_date",
        "a standard_cds needs it, since its first coupon and its settlement follow from it",
        "give the day on which it was traded",
    )
    trades = trades.require(
        trades.days("trade_date") < trades.days("maturity"),
        "maturity",
        "the maturity is not after the trade_date",
        "correct one of the two dates",
    )
    trades = trades.require(
        np.abs(trades.numbers("upfront", 0.0)) <= 1.0,
        "upfront",
        "it is more than the whole notional",
        "give it as a share of the notional, such as 0.035 or 3.5%",
    )
    if not len(trades):
        return []
    odd = ~cds_dates.are_standard(trades.valuation_date, trades.days("maturity"))
    cause = "it is not the 20th of March, June, September or December, and is taken as typed"
    remedy = "a standard maturity is never rolled"
    trades.cautions.extend(Fault(int(t), "maturity", cause, remedy) for t in trades.positions[odd])
    bought = trades.sign("direction", "buy") * trades.numbers("notional")
    return [*_running_legs(trades, bought), _settlement(trades, bought)]


def _running_legs(trades: Trades, bought: Floats) -> list[Leg]:
    """The premiums and the protection. Contracts of one maturity from before today are alike."""
    maturities = trades.days("maturity")
    traded = np.maximum(trades.days("trade_date"), np.minimum(maturities, 0) - 1)
    kept, patterns = distinct_rows([traded, maturities])
    contracts = [
        cds_dates.premium_periods(trades.valuation_date, int(traded[t]), int(maturities[t]))
        for t in kept
    ]
    owners = np.repeat(np.arange(len(kept)), [len(own.pays) for own in contracts])
    starts, lengths, pays = map(np.concatenate, zip(*contracts, strict=True))
    firsts = (np.diff(owners, prepend=-1) > 0) | (starts <= 0)
    covered_from = np.where(firsts, -1, starts)
    covered_to = np.minimum(pays, maturities[kept][owners])
    sides = (
        (-bought * trades.numbers("spread"), starts, pays, lengths / cds_dates.DAYS_A_PREMIUM_YEAR),
        (bought, covered_from, covered_to, np.ones(len(pays))),
    )
    legs = []
    for protects, (sizes, first, last, amounts) in enumerate(sides):
        unpaid = last > 0
        claims = StandardCreditPeriods(
            trades.text("currency"),
            last[unpaid],
            trades.text("reference"),
            first[unpaid],
            np.full(unpaid.sum(), bool(protects)),
            lengths[unpaid],
            np.zeros(unpaid.sum()),
        )
        legs.append(Leg(trades.positions, patterns, sizes, claims, owners[unpaid], amounts[unpaid]))
    return legs


def _settlement(trades: Trades, bought: Floats) -> Leg:
    """The buyer pays the upfront amount, and is refunded the accrual through the trade date."""
    today, traded = trades.valuation_date, trades.days("trade_date")
    days = traded + 1 - cds_dates.accrual_starts(today, traded, trades.days("maturity"))
    refunds = trades.numbers("spread") * days / cds_dates.DAYS_A_PREMIUM_YEAR
    cash = Payments(trades.text("currency"), cds_dates.settlement_days(today, traded))
    return bullet_leg(trades, bought * (refunds - trades.numbers("upfront", 0.0)), cash)


STANDARD_CDS = Product(
    columns=(
        NOTIONAL,
        BUY_OR_SELL,
        REFERENCE,
        replace(SPREAD, required=True),
        Column("upfront", "rate", required=False),
    ),
    conventions=(),
    legs=_legs,
)
