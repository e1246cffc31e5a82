"""An ORE trade of each kind that a product can say, beside that product's row written by hand."""

from tests.books import credit, quotes
from tests.data.ore.ore_books import END, START, exchanges, fixed, floating, leg, listed, trade, xml
from tests.pricing.products import option_books

BOOK = option_books.BOOK.but(
    market=[
        *option_books.BOOK.market,
        *credit("ISSUER", 0.05),
        *credit("OTHER", 0.03),
        *quotes("zero", "EUR-EURIBOR-3M", {"1Y": 0.021, "10Y": 0.034}),
        *quotes("equity", "BMW", 80.0),
        *quotes("dividend", "BMW", 0.04),
    ],
    models={**option_books.BOOK.models, "equity.BMW": {"model": "gbm", "volatility": 0.2}},
    conventions={},
).simulation(paths=64, grid="1Y:5Y")

_DATES = {"start": START, "maturity": END, "currency": "EUR", "calendar": "TARGET"}
_DATES |= {"business_day": "modified-following"}
_LEG = _DATES | {"date_rule": "forward", "end_of_month": "false", "notional": "1000000"}
_FIXED = {"fixed_frequency": "1Y", "fixed_day_count": "ACT/360"}
_FLOAT = {"index": "EUR-EURIBOR-3M", "float_frequency": "3M", "float_day_count": "ACT/360"}
_FLOAT |= {"fixing_lag": "2"}
_SWAP = _LEG | _FIXED | _FLOAT | {"type": "swap", "direction": "receiver", "fixed_rate": "0.025"}
_LEGS = fixed() + floating(Payer="true")
_STEP = '<Notional startDate="2028-03-15">600000</Notional>'
_SPREAD = listed("Spread", 0.002)
_ONCE = {"Tenor": "3Y"}
_DOLLARS = {"Currency": "USD", "Payer": "true", "notional": 1.2e6, "notionals": exchanges()}
_SHARES = xml(ReturnType="Total", Name="SAP", InitialPrice=100, Quantity=10000)
_FX = xml(BoughtCurrency="EUR", BoughtAmount=1e6, SoldCurrency="USD", SoldAmount=1.3e6)
_FX_ROW = {"currency": "EUR", "notional": "1000000", "other_currency": "USD", "strike": "1.3"}
_FX_ROW |= {"maturity": END, "calendar": "none", "direction": "buy"}
_SAP = xml(Name="SAP", Currency="EUR", Strike=95, Quantity=100)
_SAP_ROW = {"currency": "EUR", "underlying": "SAP", "strike": "95", "quantity": "100"}
_SAP_ROW |= {"maturity": END, "direction": "buy"}
_ISSUED = xml(IssuerId="ACME", CreditCurveId="ACME", BondNotional=2)


def option(*days, **terms):
    usual = {"LongShort": "Long", "Style": "European", "Settlement": "Physical"}
    return xml(OptionData=xml(**usual | terms) + listed("ExerciseDate", *days))


def _others(cells):
    return {f"other_{column}": cell for column, cell in cells.items()}


_TRADES = {
    "swap": ("Swap", _LEGS, _SWAP),
    "amortising": (
        "Swap",
        fixed(notionals=_STEP) + floating(Payer="true", notionals=_STEP),
        _SWAP | {"notional_schedule": "2028-03-15:600000"},
    ),
    "overnight": (
        "Swap",
        fixed() + floating("EUR-ESTER", tenor="1Y", Payer="true"),
        _SWAP | {"index": "EUR-ESTR", "float_frequency": "1Y", "fixing_lag": "0"},
    ),
    "basis": (
        "Swap",
        floating(data=_SPREAD) + floating("EUR-EURIBOR-6M", tenor="6M", Payer="true"),
        _LEG
        | _FLOAT
        | _others(_FLOAT | {"index": "EUR-EURIBOR-6M", "float_frequency": "6M"})
        | {"type": "basis_swap", "direction": "receiver", "spread": "0.002"},
    ),
    "crossed": (
        "Swap",
        floating(notionals=exchanges()) + fixed(0.04, **_DOLLARS),
        _LEG
        | _FIXED
        | _others(_FLOAT | {"currency": "EUR", "notional": "1000000"})
        | {"type": "cross_currency_swap", "direction": "payer", "fixed_rate": "0.04"}
        | {"currency": "USD", "notional": "1200000"},
    ),
    "fra": (
        "ForwardRateAgreement",
        xml(StartDate=START, EndDate="2027-06-15", Currency="EUR", Index="EUR-EURIBOR-3M")
        + xml(LongShort="Long", Strike=0.02, Notional=1e6),
        {"type": "fra", "direction": "payer", "start": START, "maturity": "2027-06-15"}
        | {"currency": "EUR", "index": "EUR-EURIBOR-3M", "fixed_rate": "0.02"}
        | {"notional": "1000000", "calendar": "TARGET", "fixing_lag": "2"},
    ),
    "cap": (
        "CapFloor",
        xml(LongShort="Long") + floating() + listed("Cap", 0.03),
        _LEG | _FLOAT | {"type": "cap", "direction": "buy", "strike": "0.03"},
    ),
    "floor": (
        "CapFloor",
        xml(LongShort="Short") + floating() + listed("Floor", 0.02),
        _LEG | _FLOAT | {"type": "floor", "direction": "sell", "strike": "0.02"},
    ),
    "swaption": (
        "Swaption",
        option(START) + _LEGS,
        _SWAP
        | {"type": "swaption", "position": "buy"}
        | {"exercise": "european", "settlement": "physical"},
    ),
    "cds": (
        "CreditDefaultSwap",
        xml(CreditCurveId="ISSUER") + fixed(0.01, Payer="true", LastPeriodDayCounter="A360"),
        _LEG
        | _FIXED
        | {"type": "cds", "direction": "buy", "reference": "ISSUER", "spread": "0.01"},
    ),
    "bond": (
        "Bond",
        _ISSUED + fixed(),
        _LEG
        | _FIXED
        | {"type": "bond", "direction": "buy", "fixed_rate": "0.025", "notional": "2000000"}
        | {"adjusted_accrual": "yes"},
    ),
    "frn": (
        "Bond",
        _ISSUED + floating(data=_SPREAD),
        _LEG
        | _FLOAT
        | {"type": "frn", "direction": "buy", "spread": "0.002", "notional": "2000000"},
    ),
    "equity swap": (
        "EquitySwap",
        leg("Equity", _SHARES, rules=_ONCE) + floating(rules=_ONCE, Payer="true"),
        _LEG
        | _FLOAT
        | {"type": "total_return_swap", "direction": "buy", "float_frequency": "3Y"}
        | {"notional": "", "underlying": "SAP", "quantity": "10000", "strike": "100"},
    ),
    "fx forward": ("FxForward", xml(ValueDate=END) + _FX, _FX_ROW | {"type": "fx_forward"}),
    "fx option": (
        "FxOption",
        option(END, OptionType="Call") + _FX,
        _FX_ROW | {"type": "fx_option", "option_type": "call"},
    ),
    "equity forward": (
        "EquityForward",
        xml(LongShort="Long", Maturity=END) + _SAP,
        _SAP_ROW | {"type": "equity_forward"},
    ),
    "equity option": (
        "EquityOption",
        option(END, OptionType="Put") + _SAP,
        _SAP_ROW | {"type": "equity_option", "option_type": "put"},
    ),
}
MARKUPS = {name: trade(kind, data, name) for name, (kind, data, _) in _TRADES.items()}
ROWS = {name: row for name, (*_, row) in _TRADES.items()}
