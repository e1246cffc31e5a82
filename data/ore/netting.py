"""A NettingSet of netting.xml. Receive is what the counterparty posts, and Pay the bank."""

from xvacube.data.ore.elements import Element, Refusal
from xvacube.data.ore.record import Record
from xvacube.pricing.dates.tenor import Tenor

_SIDES = {"counterparty": "Receive", "bank": "Pay"}
_POSTERS = {"Bilateral": tuple(_SIDES), "CallOnly": ("counterparty",), "PostOnly": ("bank",)}
_INITIAL_MARGIN = (
    *("ApplyInitialMargin", "InitialMarginType", "CalculateIMAmount", "CalculateVMAmount"),
    "NonExemptIMRegulations",
)


def read_netting_set(element: Element, record: Record) -> None:
    record.put(element, netting_set=element["NettingSetId"].word(), netting="net")
    record.put(element, counterparty=element["Counterparty"].text)
    if not element["ActiveCSAFlag"].flag("true" if element["CSADetails"] else "false"):
        element.skip("CSADetails")
        return
    csa = element["CSADetails"]
    posters = csa["Bilateral"].choice(_POSTERS, "Bilateral")
    record.put(csa, margin_rule="balance", mpor_days=csa["MarginPeriodOfRisk"].parsed(_days))
    record.put(csa, call_frequency_days=_call_frequency(csa["MarginingFrequency"]))
    amounts = _independent_amount(csa["IndependentAmount"], posters)
    for side, way in _SIDES.items():
        amounts[f"mta_{side}"] = csa[f"MinimumTransferAmount{way}"].number()
        threshold, spread = csa[f"Threshold{way}"], csa[f"CollateralCompoundingSpread{way}"]
        if side in posters:
            amounts[f"threshold_{side}"] = threshold.number()
            record.put(csa, **{f"collateral_spread_{side}": spread.number("0")})
    record.put(csa, **amounts)
    _currency(csa, record, any(amounts.values()))
    record.pass_over(csa, "collateral earns its currency's short rate", "Index")
    record.pass_over(csa, "initial margin is not simulated", *_INITIAL_MARGIN)


def _days(text: str) -> int:
    if text.upper() in ("0D", "0W"):
        return 0
    tenor = Tenor.parse(text)
    if tenor.months:
        raise ValueError(f"{text} is not a fixed number of days: give days or weeks")
    return tenor.count * (7 if tenor.unit == "W" else 1)


def _call_frequency(frequency: Element) -> int:
    days = frequency["CallFrequency"].parsed(_days)
    if frequency["PostFrequency"].parsed(_days) != days:
        raise Refusal(frequency["PostFrequency"], "it must be the same as CallFrequency")
    return days


def _independent_amount(element: Element, posters: tuple[str, ...]) -> dict[str, float]:
    element.only(IndependentAmountType="FIXED")
    held = element["IndependentAmountHeld"].number("0")
    side = "counterparty" if held > 0 else "bank"
    if held and side not in posters:
        raise Refusal(element, f"by its sign it is the {side}'s, which never posts")
    return {f"independent_amount_{side}": abs(held)} if held else {}


def _currency(csa: Element, record: Record, has_amounts: bool) -> None:
    currency = csa["CSACurrency"].word()
    record.put(csa, collateral_currency=currency)
    for eligible in csa["EligibleCollaterals"]["Currencies"].all("Currency"):
        if eligible.text != currency:
            raise Refusal(eligible, f"only collateral in the CSACurrency, {currency}, is supported")
    if has_amounts:
        cause = f"the amounts are in {currency}, which is not the reporting currency"
        refusal = Refusal(csa["CSACurrency"], cause, "Report in it, or convert them in a table")
        record.provisos.append((lambda run: run.currency != currency, refusal))
