"""The trades without legs: forwards and European options."""

import QuantLib as ql

from xvacube.data.ore.elements import Element, Refusal
from xvacube.data.ore.record import Record
from xvacube.pricing.dates.calendars import quantlib_calendar
from xvacube.pricing.dates.indices import find_index

POSITIONS = {"Long": "buy", "L": "buy", "Short": "sell", "S": "sell"}
_SETTLEMENTS = dict.fromkeys(("Cash", "Physical"))


def forward_rate_agreement(data: Element, record: Record) -> None:
    index = data["Index"].parsed(find_index)
    calendar = index.calendar or "none"
    for end in (data["StartDate"], data["EndDate"]):
        day = end.day()
        if not 1901 < day.year < 2199 or quantlib_calendar(calendar).isHoliday(
            ql.Date.from_date(day)
        ):
            raise Refusal(end, f"{day} is not a business day of the index", "Give the rolled day")
    bought = data["LongShort"].choice(POSITIONS) == "buy"
    record.put(data, type="fra", direction="payer" if bought else "receiver", index=index.name)
    record.put(data, start=data["StartDate"].day(), maturity=data["EndDate"].day())
    record.put(data, currency=data["Currency"].word(), notional=data["Notional"].positive())
    record.put(data, fixed_rate=data["Strike"].number())
    record.put(data, calendar=index.calendar, fixing_lag=index.fixing_lag)


def fx_forward(data: Element, record: Record) -> None:
    data["Settlement"].choice(_SETTLEMENTS, "Physical")
    record.put(data, type="fx_forward", direction="buy", maturity=data["ValueDate"].day())
    _currencies(data, record)


def fx_option(data: Element, record: Record) -> None:
    record.put(data, type="fx_option")
    _european(data["OptionData"], record)
    _currencies(data, record)


def equity_forward(data: Element, record: Record) -> None:
    record.put(data, type="equity_forward", maturity=data["Maturity"].day())
    record.put(data, direction=data["LongShort"].choice(POSITIONS))
    _shares(data, record)


def equity_option(data: Element, record: Record) -> None:
    record.put(data, type="equity_option")
    _european(data["OptionData"], record)
    _shares(data, record)


def share_name(data: Element) -> str:
    underlying = data["Underlying"]
    if not underlying:
        return data["Name"].word()
    underlying.only(Type="Equity")
    return underlying.text or underlying["Name"].word()


def check_premiums(data: Element) -> None:
    """A premium is not part of a trade, so only one of zero is let through."""
    data.only(PremiumAmount=0)
    data.skip("PremiumCurrency", "PremiumPayDate")
    for premium in data["Premiums"].all("Premium"):
        if premium["Amount"].number("0"):
            raise Refusal(premium, "a premium is not supported", "Remove it once it is paid")
        premium.skip("Currency", "PayDate")


def _european(option: Element, record: Record) -> None:
    option["Style"].choice({"European": ""})
    option["Settlement"].choice(_SETTLEMENTS, "Cash")
    option.skip("PayOffAtExpiry")
    check_premiums(option)
    record.put(option, direction=option["LongShort"].choice(POSITIONS))
    record.put(option, option_type=option["OptionType"].choice({"Call": "call", "Put": "put"}))
    record.put(option, maturity=option["ExerciseDates"]["ExerciseDate"].day())


def _currencies(data: Element, record: Record) -> None:
    """ORE does not roll the day, so the row has no calendar."""
    bought, sold = data["BoughtAmount"].positive(), data["SoldAmount"].positive()
    record.put(data, currency=data["BoughtCurrency"].word(), notional=bought, calendar="none")
    record.put(data, other_currency=data["SoldCurrency"].word(), strike=sold / bought)


def _shares(data: Element, record: Record) -> None:
    currency = data["Currency"].word()
    if currency != currency.upper():
        raise Refusal(data["Currency"], f"a minor currency such as {currency} is not supported")
    data.only(StrikeCurrency=currency)
    record.put(data, currency=currency, underlying=share_name(data))
    record.put(data, quantity=data["Quantity"].positive(), strike=data["Strike"].number())
