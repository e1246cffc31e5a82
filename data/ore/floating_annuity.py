"""A note that pays a constant instalment, of which the floating interest takes what it needs.

What is left to repay at maturity is the principal less the instalments, and the interest on each
of these, compounded until then. So its principal steps down by whole instalments, and one coupon
that compounds runs from each step to the end.
"""

from dataclasses import replace
from datetime import date

from xvacube.data.ore.elements import Element, Refusal
from xvacube.data.ore.leg_data import LegData, read_leg_data
from xvacube.data.ore.record import Record


def is_floating_annuity(leg: Element) -> bool:
    blocks = leg["Amortizations"].all("AmortizationData")
    annuity = any(block["Type"].text == "Annuity" for block in blocks)
    return annuity and leg["LegType"].text == "Floating"


def read_floating_annuity(element: Element, record: Record) -> tuple[LegData, LegData]:
    """A leg whose notionals are the principal, and one of the coupons."""
    block = element["Amortizations"]["AmortizationData"]
    instalment = block["Value"].positive()
    start = block["StartDate"].day() if block["StartDate"] else date.min
    block.without("EndDate")
    element.skip("Amortizations")
    leg = _on_the_index_day_count(element, record)
    periods, last = leg.periods, leg.periods[-1]
    first = next((at for at, own in enumerate(periods) if at and own.start >= start), len(periods))
    principal = [
        own._replace(notional=own.notional - instalment * max(at - first + 1, 0))
        for at, own in enumerate(periods)
    ]
    if principal[-1].notional < 0:
        cause = "the instalments may repay the note early, which is not supported"
        raise Refusal(block["Value"], cause)
    sizes = [last.notional, *[-instalment] * (len(periods) - first)]
    compounding = (
        last._replace(
            start=periods[at].start, notional=size, accrual=sum(p.accrual for p in periods[at:])
        )
        for at, size in enumerate(sizes, first - 1)
    )
    fixing = replace(leg.fixing, sub_periods=leg.schedule.business_day, spread_compounds=True)
    coupons = replace(leg, periods=(*periods[: first - 1], *compounding), fixing=fixing)
    cause = (
        "a floating Annuity is approximated. Its rates reset at the index's tenor, so perhaps some "
        "days off, and a default recovers on the notional less whole instalments, which is too low"
    )
    record.warn(block["Type"], cause)
    return replace(leg, periods=tuple(principal)), coupons


def _on_the_index_day_count(element: Element, record: Record) -> LegData:
    """The leg as ORE accrues it, whatever its DayCounter says. It must be a plain one."""
    data = element["FloatingLegData"]
    data.without("Caps", "Floors", "Gearings", "HistoricalFixings")
    index = read_leg_data(element, record).index
    assert index
    data.only(IsInArrears=False, HasSubPeriods=False, FixingDays=index.fixing_lag)
    element["DayCounter"].text = index.day_count or element["DayCounter"].text
    leg = read_leg_data(element, record)
    level = len({(own.notional, own.rate) for own in leg.periods}) == 1
    if leg.schedule.tenor != index.tenor or not level or any(p.pay != p.end for p in leg.periods):
        cause = (
            "a floating Annuity needs one notional and spread, the Tenor of a term index, and "
            "payment at each period's end"
        )
        raise Refusal(element, cause)
    return leg
