"""CapFloor: the options in the bounds of a floating leg."""

from dataclasses import replace

from xvacube.data.ore.coupons import add_coupons
from xvacube.data.ore.elements import Element, Refusal
from xvacube.data.ore.leg_data import read_bounds, read_leg_data
from xvacube.data.ore.names import POSITIONS
from xvacube.data.ore.option_data import add_premiums
from xvacube.data.ore.record import Record


def cap_floor(data: Element, record: Record) -> None:
    """A collar is a bought cap and a sold floor. The leg's Payer has no say."""
    element, caps, floors = data["LegData"], bool(data["Caps"]), bool(data["Floors"])
    element["LegType"].choice({"Floating": ""})
    if not (caps or floors):
        raise Refusal(data, "it has neither Caps nor Floors", "Give one, or both")
    element["FloatingLegData"].without("Caps", "Floors")
    element.skip("Payer")
    element.children.append(Element("Payer", element.line, text="false"))
    leg = read_leg_data(element, record)
    bounds = (read_bounds(data, tag, leg.schedule, record) for tag in ("Cap", "Floor"))
    periods = tuple(
        period._replace(cap=cap, floor=floor)
        for period, cap, floor in zip(leg.periods, *bounds, strict=False)
    )
    position = data["LongShort"].choice(POSITIONS)
    paid = (position == "sell") != (caps and floors)
    add_coupons(replace(leg, periods=periods, naked=True, paid=paid), record)
    add_premiums(data, position, record)
    record.put_legs(data, "collar" if caps and floors else "cap" if caps else "floor", leg.currency)
