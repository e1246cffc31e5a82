"""The row of trades.csv that says the same as an ORE trade, where a product can say it."""

import math
from collections.abc import Callable
from datetime import date

from xvacube.data.ore.coupons import tenor_end
from xvacube.data.ore.elements import Element, Refusal
from xvacube.data.ore.equity_legs import share_quantity
from xvacube.data.ore.leg_columns import LegColumns, read_columns
from xvacube.data.ore.leg_data import read_bounds, read_periods
from xvacube.data.ore.names import POSITIONS, read_index, share_name
from xvacube.data.ore.portfolio import parse_trade, read_trade, trade_data
from xvacube.data.ore.record import Record
from xvacube.data.ore.schedule_data import moved, payment_dates
from xvacube.pricing.dates.own_tables import own_table
from xvacube.pricing.products import PRODUCTS


def product_row(markup: str, day: date) -> Record | None:
    """The cells of a valid trade's terms, or None if no product has them on `day`.

    The `warnings` name the terms that the product takes otherwise than ORE does.
    """
    trade, row = Record(), Record()
    read_trade(parse_trade(markup), trade)
    if trade.shown_as not in _WRITERS:
        return None
    try:
        _WRITERS[trade.shown_as](trade_data(parse_trade(markup))[1], trade, row, day)
    except (Refusal, RuntimeError, ValueError):  # RuntimeError is QuantLib's
        return None
    cells = row.cells
    if cells["type"] != "swap" and any(cells.get(f"{p}notional_schedule") for p in ("", "other_")):
        return None
    named = (cells.get(p + name, "") for p in ("", "other_") for name in ("currency", "index"))
    if any("payment_lag" in own_table(name) for name in named if name):
        cells |= dict.fromkeys({"payment_lag"} & {*PRODUCTS[cells["type"]].conventions}, "0")
    return row


def _require(data: Element, regular: object) -> None:
    if not regular:
        raise Refusal(data, "no product has these terms")


def _require_no_payment(data: Element, trade: Record) -> None:
    """Such as a premium, or an upfront fee."""
    _require(data, all(own["type"] != "payment" for own in trade.legs))


def _opposed(data: Element) -> list[Element]:
    legs = data.all("LegData")
    _require(data, sorted(leg["Payer"].flag() for leg in legs) == [False, True])
    return legs


def _fixed_first(data: Element, day: date, exchanged: bool = False) -> list[LegColumns]:
    legs = (read_columns(leg, day, exchanged) for leg in _opposed(data))
    return sorted(legs, key=lambda leg: not leg.fixed)


def _swap(data: Element, trade: Record, row: Record, day: date) -> None:
    kind = trade.shown_as
    first, second = _fixed_first(data, day, kind == "cross_currency_swap")
    _require(data, kind != "swap" or not second.fixed)
    row.put(data, type=kind, direction="payer" if first.leg.paid else "receiver")
    if kind == "basis_swap":
        row.put(data, **{name: second.own.pop(name) for name in ("currency", "notional")})
    first.write(row)
    second.write(row, "" if kind == "swap" else "other_")


def _swaption(data: Element, trade: Record, row: Record, day: date) -> None:
    fixed, floating = _fixed_first(data, day)
    _require_no_payment(data, trade)
    option = data["OptionData"]
    option.without("PaymentData")
    style = option["Style"].choice({"European": "european", "Bermudan": "bermudan"}, "Bermudan")
    starts = fixed.leg.schedule.dates[: 1 if style == "european" else -1]
    _require(option, trade.cells["exercise_dates"] == ";".join(map(str, starts)))
    row.put(data, type="swaption", direction="payer" if fixed.leg.paid else "receiver")
    row.put(
        data, exercise=style, **{name: trade.cells[name] for name in ("position", "settlement")}
    )
    fixed.write(row)
    floating.write(row)


def _cap_or_floor(data: Element, trade: Record, row: Record, day: date) -> None:
    element = data["LegData"]
    element.skip("Payer")
    element.children.append(Element("Payer", element.line, text="false"))
    leg = read_columns(element, day)
    _require_no_payment(data, trade)
    strike, *others = set(read_bounds(data, trade.shown_as.title(), leg.leg.schedule, Record()))
    _require(data, not (others or leg.own["spread"]))
    row.put(data, type=trade.shown_as, strike=strike, direction=data["LongShort"].choice(POSITIONS))
    leg.write(row)


def _default_swap(data: Element, trade: Record, row: Record, day: date) -> None:
    leg, covered = read_columns(data["LegData"], day), data["ProtectionStart"]
    _require_no_payment(data, trade)
    _require(data, not covered or covered.day() in leg.leg.schedule.dates[:2])
    _require(data, not covered or covered.day() <= max(leg.leg.schedule.dates[0], day))
    _require(data, leg.leg.day_count != "ACT/360" or data["LegData"]["LastPeriodDayCounter"])
    row.put(data, type="cds", direction="buy" if leg.leg.paid else "sell")
    row.put(data, reference=data["CreditCurveId"].word(), spread=leg.own.pop("fixed_rate"))
    leg.write(row)


def _bond(data: Element, trade: Record, row: Record, day: date) -> None:
    leg = read_columns(data["LegData"], day)
    leg.own["notional"] = abs(data["BondNotional"].number("1")) * leg.leg.periods[-1].notional
    row.put(data, type=trade.shown_as, adjusted_accrual="yes" * leg.fixed)
    row.put(data, direction=trade.cells["direction"], issuer=trade.cells["issuer"])
    leg.write(row)


def _total_return_swap(data: Element, trade: Record, row: Record, day: date) -> None:
    """One period, funded on the shares' initial value."""
    equity, other = sorted(_opposed(data), key=lambda leg: leg["LegType"].text != "Equity")
    funding, terms = read_columns(other, day), equity["EquityLegData"]
    schedule = read_periods(equity, Record())
    dates, price, shares = schedule.dates, terms["InitialPrice"].positive(), share_quantity(equity)
    _require(data, not funding.fixed and dates == funding.leg.schedule.dates)
    _require(data, payment_dates(equity, dates[1:], schedule.calendar, Record()) == dates[-1:])
    _require(data, math.isclose(shares * price, funding.leg.periods[0].notional))
    terms.only(ReturnType="Total", DividendFactor=1, FixingDays=0)
    del funding.own["notional"]
    row.put(data, type="total_return_swap", currency=trade.cells["currency"], strike=price)
    row.put(data, underlying=share_name(terms), quantity=shares)
    row.put(data, direction="buy" if funding.leg.paid else "sell")
    funding.write(row)


def _forward_rate_agreement(data: Element, trade: Record, row: Record, day: date) -> None:
    index = read_index(data["Index"], Record())
    start, end = data["StartDate"].day(), data["EndDate"].day()
    _require(data, all(moved(own, index.calendar, 0) == own for own in (start, end)))
    bought = data["LongShort"].choice(POSITIONS) == "buy"
    row.put(
        data, type="fra", direction="payer" if bought else "receiver", start=start, maturity=end
    )
    row.put(data, currency=trade.cells["currency"], notional=data["Notional"].number())
    row.put(data, fixed_rate=data["Strike"].number(), index=index.name)
    row.put(data, calendar=index.calendar, fixing_lag=index.fixing_lag)
    if tenor_end(index, start) != end:
        row.warn(data, "a period that is not the index's tenor")


_WRITERS: dict[str, Callable[[Element, Record, Record, date], None]] = {
    "swap": _swap,
    "basis_swap": _swap,
    "cross_currency_swap": _swap,
    "swaption": _swaption,
    "cap": _cap_or_floor,
    "floor": _cap_or_floor,
    "cds": _default_swap,
    "bond": _bond,
    "frn": _bond,
    "total_return_swap": _total_return_swap,
    "fra": _forward_rate_agreement,
}
"""By the type that results show. Each is given the trade's data, the trade as read, and its row."""
