"""LegData: a fixed or floating leg's columns, and its notionals."""

from dataclasses import dataclass
from datetime import date

from xvacube.data.ore.elements import Element, Refusal, parse_day
from xvacube.data.ore.record import Record, plain
from xvacube.data.ore.schedule import Schedule, read_schedule
from xvacube.pricing.dates.indices import find_index

_EXCHANGES = ("NotionalInitialExchange", "NotionalFinalExchange")


@dataclass(frozen=True)
class Leg:
    """`terms` are the cells that each leg has for itself."""

    element: Element
    schedule: Schedule
    terms: dict[str, object]

    @property
    def paid(self) -> bool:
        return self.element["Payer"].flag()

    @property
    def fixed(self) -> bool:
        return "fixed_rate" in self.terms

    def write(self, record: Record, prefix: str = "", *, lagged: bool = True) -> None:
        """Every convention is written out, so that no table in the settings changes the trade."""
        schedule, rule = self.schedule, self.schedule.rule
        record.put(self.element, start=schedule.start, maturity=schedule.end)
        record.put(self.element, calendar=rule.calendar, business_day=rule.business_day)
        record.put(self.element, payment_lag=0 if lagged else "")
        if len(schedule.dates) > 2 or not rule.single_period:
            record.put(self.element, date_rule=rule.date_rule, end_of_month=rule.end_of_month)
        record.put(self.element, **{prefix + name: cell for name, cell in self.terms.items()})


def read_leg(element: Element, record: Record, exchanged: bool = False) -> Leg:
    """`exchanged` says whether the notional changes hands at the start and the end."""
    side = element["LegType"].choice({"Fixed": "fixed", "Floating": "float"})
    element.only(PaymentLag=0)
    schedule = read_schedule(element)
    if schedule.omitted:
        cause = "it moves the dates off the regular schedule, and the first period is not yet paid"
        refusal = Refusal(element["ScheduleData"]["Rules"]["FirstDate"], cause)
        record.provisos.append((lambda run: run.day < schedule.dates[0], refusal))
    rule = schedule.rule
    terms: dict[str, object] = {
        "currency": element["Currency"].word(),
        f"{side}_frequency": "term" if rule.single_period else rule.frequency,
        f"{side}_day_count": rule.day_count,
        **_notionals(element["Notionals"], schedule),
    }
    _check_exchanges(element["Notionals"]["Exchanges"], exchanged)
    if side == "fixed":
        terms["fixed_rate"] = constant(element["FixedLegData"]["Rates"], "Rate")
    else:
        terms |= _floating_terms(element["FloatingLegData"], schedule, record)
    return Leg(element, schedule, terms)


def constant(parent: Element, tag: str, default: str = "") -> float:
    """The one value of a list that may have one for each period."""
    first, *rest = parent.all(tag) or [parent[tag]]
    for item in rest:
        item.attributes.pop("startDate", None)
        if item.number() != first.number(default):
            raise Refusal(item, "a value that changes between periods is not supported")
    return first.number(default)


def _floating_terms(data: Element, schedule: Schedule, record: Record) -> dict[str, object]:
    index = data["Index"].parsed(find_index)
    data.only(IsAveraged=False, HasSubPeriods=False, IncludeSpread=False, NakedOption=False)
    data.only(RateCutoff=0, Lookback="0D")
    if index.overnight:
        data.only(IsInArrears=True, FixingDays=0)
    else:
        data.only(IsInArrears=False)
    if constant(data["Gearings"], "Gearing", "1") != 1:
        raise Refusal(data["Gearings"], "a gearing other than 1 is not supported")
    lag = data["FixingDays"].parsed(int, str(index.fixing_lag))
    if schedule.rule.calendar == "none" and 0 <= lag <= 30:
        cause = (
            f"a running coupon fixes on other days under the leg's calendar "
            f"{schedule.rule.calendar} than under the index's, {index.calendar}"
        )
        refusal = Refusal(data["Index"], cause, "Give the leg a calendar")
        record.provisos.append((lambda run: schedule.fixes_elsewhere(index, lag, run.day), refusal))
    spread = constant(data["Spreads"], "Spread", "0")
    daily = {"lookback": 0, "lockout": 0, "averaging": "compound"} if index.overnight else {}
    return {"index": index.name, "fixing_lag": lag, "spread": spread or "", **daily}


def _notionals(notionals: Element, schedule: Schedule) -> dict[str, object]:
    """Amounts are listed by period, or each applies to the periods from its startDate on."""
    first, *later = notionals.all("Notional") or [notionals["Notional"]]
    starts = [date.min] * schedule.omitted + schedule.dates[:-1]
    if (dated := _start_date(first)) and dated > schedule.dates[0]:
        raise Refusal(first, "the first notional starts after the first period")
    days = [_start_date(item) for item in later]
    given = [day for day in days if day]
    if given and (len(given) < len(days) or given != sorted(given)):
        raise Refusal(notionals, "the startDates are incomplete or out of order", "Correct them")
    if not given and len(later) >= len(starts):
        raise Refusal(notionals, "there are more notionals than periods", "Correct them")
    changes = list(zip(given or starts[1:], (item.number() for item in later), strict=False))
    starts = schedule.dates[:-1]
    amounts = [
        next((amount for day, amount in reversed(changes) if day <= start), first.positive())
        for start in starts
    ]
    steps = zip(starts[1:], amounts[1:], amounts, strict=False)
    listed = ";".join(f"{day}:{plain(new)}" for day, new, old in steps if new != old)
    return {"notional": amounts[0], "notional_schedule": listed}


def _start_date(item: Element) -> date | None:
    text = item.attributes.pop("startDate", "")
    return item.parsed(lambda _: parse_day(text)) if text else None


def _check_exchanges(exchanges: Element, exchanged: bool) -> None:
    for tag in _EXCHANGES:
        if exchanges[tag].flag("false") != exchanged:
            cause = "notionals are exchanged at both ends of a cross-currency swap, and only there"
            raise Refusal(exchanges[tag], cause, f"Only {plain(exchanged)} is supported here")
    exchanges["NotionalAmortizingExchange"].flag("false")
    if not exchanged:
        exchanges.only(NotionalAmortizingExchange=False)
