"""Values that step from period to period, and a leg's notionals after its Amortizations."""

from bisect import bisect_right
from datetime import date, timedelta

from xvacube.data.ore.elements import Element, Refusal
from xvacube.data.ore.schedule_data import Schedule
from xvacube.pricing.dates.tenor import Tenor

_KINDS = (
    "FixedAmount",
    "RelativeToInitialNotional",
    "RelativeToPreviousNotional",
    "Annuity",
    "LinearToMaturity",
)
_ROLL_SLACK = timedelta(4)


def stepped(parent: Element, tag: str, schedule: Schedule, default: str = "") -> list[float]:
    """One value for each period. They are listed in order, or each has its startDate.

    The last one lasts to the end.
    """
    first, *later = parent.all(tag) or [parent[tag]]
    starts, values = schedule.dates[:-1], [first.number(default), *(o.number() for o in later)]
    if (dated := _start_date(first)) and dated > schedule.dates[0]:
        raise Refusal(first, f"the first {tag} starts after the first period", "Correct it")
    days = [day for day in map(_start_date, later) if day]
    if not days:
        if len(values) > len(starts) and len(set(values[len(starts) - 1 :])) > 1:
            raise Refusal(parent, "there are more values than periods", "Correct them")
        return (values + values[-1:] * len(starts))[: len(starts)]
    if len(days) < len(later) or days != sorted(days):
        raise Refusal(parent, "the startDates are incomplete or out of order", "Correct them")
    rolled = list(map(schedule.roll, days))
    return [values[bisect_right(rolled, start)] for start in starts]


def _start_date(item: Element) -> date | None:
    return dated.day() if (dated := item.attribute("startDate")) else None


def read_notionals(
    leg: Element, schedule: Schedule, interest: list[float] | None = None
) -> list[float]:
    """By period. An annuity needs the `interest` that each period pays on a notional of 1."""
    leg.only(StrictNotionalDates=False)
    notionals, ended = stepped(leg["Notionals"], "Notional", schedule), date.min
    for number, block in enumerate(leg["Amortizations"].all("AmortizationData")):
        start = block["StartDate"].day() if number or block["StartDate"] else date.min
        end = block["EndDate"].day() if block["EndDate"] else date.max
        if start < ended:
            raise Refusal(block, "it starts before the one above it ends", "Correct the dates")
        ended = date.min if end == date.max else end
        notionals = _amortised(notionals, block, schedule.dates[:-1], (start, end), interest)
    return notionals


def _amortised(
    listed: list[float],
    block: Element,
    starts: list[date],
    span: tuple[date, date],
    interest: list[float] | None,
) -> list[float]:
    """From the first repayment on, the listed notionals no longer count."""
    kind = block["Type"].choice({name: name for name in _KINDS})
    value = block["Value"].number("0" if kind == "LinearToMaturity" else "")
    underflow = block["Underflow"].flag("false")
    every = block["Frequency"].parsed(Tenor.parse) if block["Frequency"] else None
    if kind == "Annuity" and interest is None:
        raise Refusal(block["Type"], "an Annuity is supported only on a fixed leg")
    if kind == "RelativeToPreviousNotional" and value > 1:
        raise Refusal(block["Value"], "it is more than the whole notional", "Give a fraction")
    begun = next((at for at, start in enumerate(starts) if start >= span[0]), 0)
    notionals, last = listed[:1], None
    for at, start in enumerate(starts[1:], 1):
        before = notionals[-1]
        early = (
            last
            and every
            and kind != "Annuity"
            and start <= every.after(starts[last]) - _ROLL_SLACK
        )
        if early or not span[0] <= start < span[1]:
            notionals.append(before if last else listed[at])
            continue
        if kind == "LinearToMaturity":
            repaid = (at - (last or at - 1)) * listed[begun] / (len(starts) + 1 - begun)
        elif kind == "RelativeToPreviousNotional":
            repaid = value * before
        else:
            repaid = value * listed[0] if kind == "RelativeToInitialNotional" else value
            if kind == "Annuity" and interest:
                repaid -= before * interest[at - 1]
            repaid = repaid if underflow else min(repaid, max(before, 0.0))
        notionals.append(before - repaid)
        last = at
    return notionals
