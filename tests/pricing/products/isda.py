"""Standard default swaps and their curves in QuantLib, on the zero rates of `tests.books`."""

from contextlib import contextmanager
from datetime import date

import numpy as np
import QuantLib as ql
from scipy.optimize import brentq

from tests import books

YEAR, WEEKENDS = ql.Actual365Fixed(), ql.WeekendsOnly()
RULE, ISDA = ql.DateGeneration.CDS2015, ql.CreditDefaultSwap.ISDA
PREMIUM, LAST_PREMIUM = ql.Actual360(), ql.Actual360(True)


def day_of(day):
    return ql.Date.from_date(day if isinstance(day, date) else date.fromisoformat(day))


@contextmanager
def valued_on(day):
    """Gives the discount curve."""
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today = day_of(day)
        dates = [today + ql.Period(tenor) for tenor in books.ZERO_RATES]
        years = np.array([YEAR.yearFraction(today, own) for own in dates])
        factors = np.exp(-years * list(books.ZERO_RATES.values()))
        yield ql.YieldTermStructureHandle(ql.DiscountCurve([today, *dates], [1, *factors], YEAR))


def flat_rate(rate):
    today = ql.Settings.instance().evaluationDate
    return ql.YieldTermStructureHandle(ql.FlatForward(today, rate, YEAR))


def flat_hazard(rate):
    today = ql.Settings.instance().evaluationDate
    return ql.FlatHazardRate(today, ql.makeQuoteHandle(rate), YEAR)


def contract(traded, maturity, coupon, upfront=0.0):
    """Protection that is bought on a notional of 1."""
    traded, rolls = day_of(traded), (ql.Following, ql.Unadjusted)
    dates = ql.Schedule(traded, day_of(maturity), ql.Period("3M"), WEEKENDS, *rolls, RULE, False)
    return ql.CreditDefaultSwap(
        *(ql.Protection.Buyer, 1.0, upfront, coupon, dates, ql.Following, PREMIUM, True, True),
        *(traded, WEEKENDS.advance(traded, 3, ql.Days), ql.FaceValueClaim(), LAST_PREMIUM),
        *(True, traded, 3),
    )


def priced(swap, hazard, recovery, discount):
    curve = ql.DefaultProbabilityTermStructureHandle(hazard)
    swap.setPricingEngine(ql.IsdaCdsEngine(curve, recovery, discount))
    return swap


def maturity_of(day, tenor):
    return ql.cdsMaturity(day_of(day), ql.Period(tenor), RULE).to_date()


def conventional_upfront(day, tenor, spread, coupon, recovery, discount):
    maturity = maturity_of(day, tenor)
    at_par = contract(day, maturity, spread)
    rate = brentq(lambda h: priced(at_par, flat_hazard(h), recovery, discount).NPV(), 0.0, 1.0)
    traded = priced(contract(day, maturity, coupon), flat_hazard(rate), recovery, discount)
    return traded.fairUpfront()


def hazard_curve(day, kind, quotes, coupon, recovery, discount):
    """From {tenor: value} of one kind of quote."""
    helpers = []
    for tenor, value in quotes.items():
        terms = ql.Period(tenor), 0, WEEKENDS, ql.Quarterly, ql.Following, RULE, PREMIUM
        last = True, True, ql.Date(), LAST_PREMIUM, True, ISDA
        if kind == "cds_par":
            helpers.append(ql.SpreadCdsHelper(value, *terms, recovery, discount, *last))
            continue
        upfront = value
        if kind == "cds_conventional":
            upfront = conventional_upfront(day, tenor, value, coupon, recovery, discount)
        helpers.append(ql.UpfrontCdsHelper(upfront, coupon, *terms, recovery, discount, 3, *last))
    curve = ql.PiecewiseFlatHazardRate(day_of(day), helpers, YEAR)
    curve.enableExtrapolation()
    return curve
