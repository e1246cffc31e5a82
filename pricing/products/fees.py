"""A premium or an upfront amount, which a trade of any type may have."""

import numpy as np

from xvacube.pricing.claims.payment import Payments
from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.products.bullet import bullet_leg
from xvacube.pricing.products.columns import Column
from xvacube.pricing.products.leg_columns import parse_currency_code
from xvacube.pricing.products.product import Trades

FEE_COLUMNS = (
    Column("fee", "number", required=False),
    Column("fee_date", "date", required=False),
    Column("fee_currency", "text", required=False, parse=parse_currency_code),
)


def fee_legs(trades: Trades) -> list[Leg]:
    """A fee is positive if the bank receives it. Its date is not rolled."""
    fees, dated = trades.numbers("fee"), ~np.isnan(trades.numbers("fee_date"))
    cause, remedy = "the cell is empty, but the trade has a fee_date", "fill it in, or give 0"
    trades.require(~np.isnan(fees) | ~dated, "fee", cause, remedy)
    charged = np.abs(fees) > 0.0
    trades.require(
        dated | ~charged, "fee_date", "the cell is empty, but there is a fee", "fill it in"
    )
    if not len(trades := trades.only(charged & dated)):
        return []
    currency = trades.text("fee_currency") or trades.text("currency")
    return [bullet_leg(trades, trades.numbers("fee"), Payments(currency, trades.days("fee_date")))]
