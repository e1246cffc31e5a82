"""FxOption and EquityOption."""

from datetime import date

from xvacube.data.ore.elements import Element, Refusal
from xvacube.data.ore.names import POSITIONS, read_currency, share_name
from xvacube.data.ore.option_data import add_premiums, payment_day, settle_on_exercise
from xvacube.data.ore.record import Record


def fx_option(data: Element, record: Record) -> None:
    """ORE rolls no day, so the row has no calendar."""
    option = data["OptionData"]
    expiry, payment, physical = _european(option, record)
    data.skip("FXIndex")
    if physical and payment > expiry:
        record.put(option, expiry=expiry, maturity=payment)
        cause = (
            "the option has expired, and its fixing says whether it was exercised, unlike in ORE"
        )
        caution = Refusal(option["PaymentData"], cause, "")
        record.cautions.append((lambda run: expiry <= run.day < payment, caution))
    else:
        record.put(option, maturity=expiry)
        settle_on_exercise(option, (expiry, payment), record)
    bought, sold = data["BoughtAmount"].positive(), data["SoldAmount"].positive()
    record.put(data, type="fx_option", notional=bought, strike=sold / bought, calendar="none")
    record.put(data, currency=read_currency(data["BoughtCurrency"]))
    record.put(data, other_currency=read_currency(data["SoldCurrency"]))


def equity_option(data: Element, record: Record) -> None:
    option, currency = data["OptionData"], read_currency(data["Currency"])
    expiry, payment, _ = _european(option, record)
    settle_on_exercise(option, (expiry, payment), record)
    data.only(StrikeCurrency=currency)
    record.put(data, type="equity_option", currency=currency, underlying=share_name(data))
    record.put(data, quantity=data["Quantity"].positive(), strike=data["Strike"].number())
    record.put(option, maturity=expiry)


def _european(option: Element, record: Record) -> tuple[date, date, bool]:
    """Gives its expiry, its day of payment, and whether it is settled physically."""
    option["Style"].choice({"European": ""})
    option["AutomaticExercise"].flag("false")
    option.skip("PayOffAtExpiry")
    position, expiry = (
        option["LongShort"].choice(POSITIONS),
        option["ExerciseDates"]["ExerciseDate"].day(),
    )
    add_premiums(option, position, record)
    record.put(option, direction=position)
    record.put(option, option_type=option["OptionType"].choice({"Call": "call", "Put": "put"}))
    physical = option["Settlement"].choice({"Cash": False, "Physical": True}, "Cash")
    return expiry, payment_day(option, expiry, record), physical
