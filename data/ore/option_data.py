"""What options share: premiums, and the days on which an exercise is paid."""

from datetime import date

from xvacube.data.ore.elements import Element, Refusal
from xvacube.data.ore.names import read_calendar, read_currency
from xvacube.data.ore.record import Record
from xvacube.data.ore.schedule_data import moved, parse_days
from xvacube.pricing.dates.calendars import BUSINESS_DAY_NAMES


def add_premiums(data: Element, position: str, record: Record) -> None:
    """The buyer pays them, whether or not the option is exercised."""
    single = data["PremiumAmount"], data["PremiumCurrency"], data["PremiumPayDate"]
    listed = [(p["Amount"], p["Currency"], p["PayDate"]) for p in data["Premiums"].all("Premium")]
    for amount, currency, day in (single, *listed):
        if paid := amount.number("0"):
            received = -paid if position == "buy" else paid
            record.add_payment(received, read_currency(currency), day.day())


def payment_day(option: Element, expiry: date, record: Record) -> date:
    """That of an option with one exercise."""
    data = option["PaymentData"]
    if rules := data["Rules"]:
        rules["RelativeTo"].choice({"Expiry": "", "Exercise": ""}, "Expiry")
        calendar, lag = read_calendar(rules["Calendar"], record), rules["Lag"].parsed(parse_days)
        return moved(expiry, calendar, lag, rules["Convention"].parsed(BUSINESS_DAY_NAMES.parse))
    day = data["Dates"]["Date"].day() if data else expiry
    if day < expiry:
        raise Refusal(data, "it is before the ExerciseDate", "Correct one of the two")
    return day


def settle_on_exercise(option: Element, days: tuple[date, date], record: Record) -> None:
    """Say that cash which is due on the second of `days` is taken as paid on the first."""
    (exercise, payment), data = days, option["PaymentData"]
    if payment <= exercise:
        return
    record.warn(data, "the option is settled on its exercise date, so its exposure ends early")
    cause = "the option has expired and may not yet be paid, which is not supported"
    refusal = Refusal(data, cause, "Book what is due as a Cashflow leg, or remove the trade")
    record.provisos.append((lambda run: exercise <= run.day < payment, refusal))
