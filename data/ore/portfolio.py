"""A Trade of portfolio.xml."""

from xvacube.data.ore import forwards, price_options
from xvacube.data.ore.bonds import bond
from xvacube.data.ore.caps import cap_floor
from xvacube.data.ore.credit_default_swaps import credit_default_swap
from xvacube.data.ore.elements import Element, Refusal, parse_records
from xvacube.data.ore.record import Record
from xvacube.data.ore.swaps import swap
from xvacube.data.ore.swaptions import swaption

_PRODUCTS = {
    "Swap": swap,
    "CrossCurrencySwap": swap,
    "InflationSwap": swap,
    "CommoditySwap": swap,
    "CommodityForward": forwards.commodity_forward,
    "FxSwap": forwards.fx_swap,
    "ForwardRateAgreement": forwards.forward_rate_agreement,
    "FxForward": forwards.fx_forward,
    "FxOption": price_options.fx_option,
    "CapFloor": cap_floor,
    "Swaption": swaption,
    "EquityForward": forwards.equity_forward,
    "EquityOption": price_options.equity_option,
    "EquitySwap": swap,
    "CreditDefaultSwap": credit_default_swap,
    "Bond": bond,
}


def read_trade(trade: Element, record: Record) -> None:
    envelope = trade["Envelope"]
    record.put(trade, trade_id=trade.attributes.get("id", "").strip())
    record.put(trade, netting_set=envelope["NettingSetId"].text)
    record.put(trade, counterparty=envelope["CounterParty"].word())
    reason = "every flow is discounted on its currency's curve, so the value is not ORE's"
    record.pass_over(envelope["AdditionalFields"], reason, "discount_curve", "security_spread")
    envelope.skip("AdditionalFields", "PortfolioIds")
    _note_breaks(trade, record)
    kind, data = trade_data(trade)
    try:
        _PRODUCTS[kind](data, record)
    except (RuntimeError, ArithmeticError, ValueError) as error:  # RuntimeError is QuantLib's
        raise Refusal(data, f"its terms give no flows ({error})", "Correct them") from None


def trade_data(trade: Element) -> tuple[str, Element]:
    """Its TradeType, and the element that holds its terms."""
    kind = trade["TradeType"].choice({name: name for name in _PRODUCTS})
    data = trade[f"{kind}Data"]
    if not data and kind.endswith("Swap") and trade["SwapData"]:
        data = trade["SwapData"]
    if not data:
        raise Refusal(data, "it is missing or empty", "Give it")
    return kind, data


def parse_trade(markup: str) -> Element:
    """The XML of one Trade."""
    trades: list[Element] = []
    parse_records(f"<Portfolio>{markup}</Portfolio>".encode(), "Portfolio", trades.append)
    if len(trades) != 1:
        raise Refusal(Element("Trade", 1), "this is not one Trade", "Give one")
    return trades[0]


def _note_breaks(trade: Element, record: Record) -> None:
    if actions := trade["TradeActions"]:
        cause = "valuation.exercise_breaks is on, but a break ends a whole netting set, not a trade"
        refusal = Refusal(actions, cause, "Remove it, and give the set a break_date in a table")
        record.provisos.append((lambda run: run.exercise_breaks, refusal))
    record.pass_over(trade, "no trade is ended early", "TradeActions")
