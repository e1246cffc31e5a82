"""QuantLib's legs for a row of trades.csv that spells out all its conventions."""

from contextlib import contextmanager

import QuantLib as ql

from tests.oracles.hull_white import ql_date

CALENDARS = {"none": ql.NullCalendar(), "TARGET": ql.TARGET()}
BUSINESS_DAYS = {
    "unadjusted": ql.Unadjusted,
    "following": ql.Following,
    "modified-following": ql.ModifiedFollowing,
}
DATE_RULES = {"forward": ql.DateGeneration.Forward, "backward": ql.DateGeneration.Backward}
DAY_COUNTS = {
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
}


def schedule(trade, leg):
    rolling = BUSINESS_DAYS[trade["business_day"]]
    return ql.Schedule(
        ql_date(trade["start"]),
        ql_date(trade["maturity"]),
        ql.Period(trade[f"{leg}_frequency"]),
        CALENDARS[trade["calendar"]],
        rolling,
        rolling,
        DATE_RULES[trade["date_rule"]],
        trade["end_of_month"],
    )


def swap(trade, projection):
    index = ql.IborIndex(
        "Oracle",
        ql.Period(trade["float_frequency"]),
        trade["fixing_lag"],
        ql.EURCurrency(),
        CALENDARS[trade["calendar"]],
        BUSINESS_DAYS[trade["business_day"]],
        trade["end_of_month"],
        DAY_COUNTS[trade["float_day_count"]],
        projection.handle,
    )
    return index, ql.VanillaSwap(
        ql.Swap.Payer if trade["direction"] == "payer" else ql.Swap.Receiver,
        trade["notional"],
        schedule(trade, "fixed"),
        trade["fixed_rate"],
        DAY_COUNTS[trade["fixed_day_count"]],
        schedule(trade, "float"),
        index,
        trade.get("spread", 0.0),
        DAY_COUNTS[trade["float_day_count"]],
    )


def bond(trade):
    """It accrues between unrolled dates."""
    return ql.FixedRateBond(
        0,
        trade["notional"],
        schedule(trade | {"business_day": "unadjusted"}, "fixed"),
        [trade["fixed_rate"]],
        DAY_COUNTS[trade["fixed_day_count"]],
        BUSINESS_DAYS[trade["business_day"]],
    )


def sign(trade):
    """+1 where the bank receives the fixed flows."""
    return 1 if trade["direction"] in ("receiver", "buy") else -1


@contextmanager
def _evaluation_date(day):
    settings = ql.Settings.instance()
    before, settings.evaluationDate = settings.evaluationDate, day
    try:
        yield
    finally:
        settings.evaluationDate = before


def present_value(trade, discount, projection, fixings):
    """Today's value from QuantLib's own engines; `fixings` is {ISO date: rate}."""
    with _evaluation_date(discount.today):
        if trade["type"] == "bond":
            instrument = bond(trade)
            instrument.setPricingEngine(ql.DiscountingBondEngine(discount.handle))
            return sign(trade) * instrument.NPV()
        index, instrument = swap(trade, projection)
        instrument.setPricingEngine(ql.DiscountingSwapEngine(discount.handle))
        try:
            for day, rate in fixings.items():
                index.addFixing(ql_date(day), rate)
            return instrument.NPV()
        finally:
            index.clearFixings()
