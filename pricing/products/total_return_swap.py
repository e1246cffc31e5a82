"""A share's price return and dividends, against interest on its initial price."""

import numpy as np

from xvacube.pricing.claims.portfolio import Leg
from xvacube.pricing.claims.share import Dividends, Shares
from xvacube.pricing.products import legs
from xvacube.pricing.products.columns import (
    INDEX,
    SPREAD,
    START,
)
from xvacube.pricing.products.equity_forward import EQUITY_FORWARD
from xvacube.pricing.products.product import Product, Trades


def _legs(trades: Trades) -> list[Leg]:
    convention = legs.swap_convention(trades)
    dates = legs.schedules(trades, convention.floating)
    periods, share = dates.periods, trades.text("underlying")
    bought = trades.sign("direction", "buy") * trades.numbers("quantity")
    funded = -bought * trades.numbers("strike")
    last, ones = periods.number == periods.count - 1, np.ones(len(periods.pay))
    dividends = Dividends(dates.currency, periods.pay, share, periods.end - periods.start)
    return [
        dates.leg(bought, Shares(dates.currency, periods.pay[last], share), ones, last),
        dates.leg(bought, dividends, ones, slice(None)),
        legs.redemption(dates, funded),
        *legs.floating_leg_with_spread(dates, funded, convention.index),
    ]


TOTAL_RETURN_SWAP = Product(
    columns=(*EQUITY_FORWARD.columns, START, INDEX, SPREAD),
    conventions=legs.FLOATING_KEYS,
    legs=_legs,
    synonyms=("trs",),
)
