"""A share's at-the-money volatilities, from ORE's volatilities or premiums by expiry and strike."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import QuantLib as ql

from xvacube.data.ore_import.dates import days_after
from xvacube.data.ore_import.documents import Node
from xvacube.data.ore_import.notes import Unmapped
from xvacube.data.ore_import.ore_run import OreRun
from xvacube.data.ore_import.reports import Points
from xvacube.pricing.arrays import DAYS_PER_YEAR
from xvacube.pricing.market.curves import DiscountCurve

_AT_THE_MONEY = ("ATM", "ATMF")
_OPTION_TYPES = {"C": ql.Option.Call, "P": ql.Option.Put}
_Smiles = dict[int, dict[float, float]]
"""Volatilities by the days to the expiry and by the strike."""


def equity_volatilities(
    run: OreRun, name: str, forward: Callable[[int], float], curve: DiscountCurve
) -> Points:
    """As quoted, or at the `forward` price between the strikes. `curve` discounts premiums."""
    config = run.curve_config("EquityVolatilities", run.role("EquityVolatilities", name))
    at_the_money, smiles = Points(), _Smiles()
    for (days, strike, *_), value in _quotes(run, config, "RATE_LNVOL").items():
        if strike in _AT_THE_MONEY:
            at_the_money[days] = value
        elif _is_number(strike) and config["Dimension"].text != "ATM":
            smiles.setdefault(days, {})[float(strike)] = value
    if not (at_the_money or smiles):
        smiles = _implied(run, config, forward, curve)
    if smiles:
        run.notes.add("left out", f"The smile of {name}", "options are valued without one")
    for days, smile in smiles.items():
        strikes = sorted(smile)
        level = np.interp(forward(days), strikes, [smile[strike] for strike in strikes])
        at_the_money.setdefault(days, float(level))
    if not at_the_money:
        raise Unmapped("the market data has no volatilities of it at the money or by strike")
    return at_the_money


def _quotes(run: OreRun, config: Node, kind: str) -> dict[tuple[int, str, str], float]:
    """By the days to a listed expiry, the strike, and C or P if that is given."""
    owner = (config["EquityId"].text or config["CurveId"].text, config["Currency"].text)
    lists = (own.words() for own in config.descendants() if own.tag == "Expiries")
    wanted = next(lists, None) or ["*"]
    expiries = None if "*" in wanted else {days_after(run.day, word) for word in wanted}
    found = {}
    for (expiry, *rest), value in run.quotes.under("EQUITY_OPTION", kind, *owner).items():
        days = days_after(run.day, expiry)
        if rest and days > 0 and (expiries is None or days in expiries):
            found[days, rest[0], "".join(rest[1:])] = value
    return found


def _implied(
    run: OreRun, config: Node, forward: Callable[[int], float], curve: DiscountCurve
) -> _Smiles:
    """From the premiums of European options out of the money."""
    if any(own.tag == "ExerciseType" and own.text == "American" for own in config.descendants()):
        raise Unmapped("its volatilities are implied from American options")
    smiles = _Smiles()
    for (days, text, side), premium in _quotes(run, config, "PRICE").items():
        if _is_number(text) and side == ("C" if float(text) >= forward(days) else "P"):
            years = days / DAYS_PER_YEAR
            terms = float(text), forward(days), premium, float(curve.discount(years))
            with suppress(RuntimeError):  # no volatility gives this premium
                deviation = ql.blackFormulaImpliedStdDev(_OPTION_TYPES[side], *terms)
                smiles.setdefault(days, {})[float(text)] = deviation / math.sqrt(years)
    return smiles


def _is_number(text: str) -> bool:
    return text.replace(".", "", 1).isdecimal()
