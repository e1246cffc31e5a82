"""A small folder as an ORE run leaves it, with flat curves and invented quotes."""

import math
import warnings
from datetime import date, timedelta

import pandas as pd

import xvacube

DAY = date(2026, 6, 26)  # a Friday
RATES = {"EUR1D": 0.02, "EUR6M": 0.025, "USD1D": 0.04}
PILLARS = (90, 365, 1825, 3650)
SPOT = 1.1


def iso(days):
    return (DAY + timedelta(days)).isoformat()


def xml(tag, *inner, **children):
    """An element that holds some text, and then a child for each keyword."""
    body = "".join([*map(str, inner), *(xml(name, text) for name, text in children.items())])
    return f"<{tag}>{body}</{tag.split()[0]}>"


def parameters(tag, **values):
    return xml(tag, *(xml(f'Parameter name="{name}"', text) for name, text in values.items()))


def master(setup=(), xva=(), curves=()):
    files = {
        "asofDate": DAY,
        "inputPath": "Input",
        "outputPath": "Output",
        "marketDataFile": "market.txt",
        "fixingDataFile": "fixings.txt",
        "curveConfigFile": "curveconfig.xml",
        "conventionsFile": "conventions.xml",
        "marketConfigFile": "todaysmarket.xml",
        "portfolioFile": "portfolio.xml",
    }
    analytics = {
        "npv": {"baseCurrency": "EUR"},
        "curves": dict(curves),
        "simulation": {"simulationConfigFile": "simulation.xml"},
        "xva": {"csaFile": "netting.xml", "dvaName": "BANK", "quantile": 0.9} | dict(xva),
    }
    listed = (parameters(f'Analytic type="{n}"', active="Y", **p) for n, p in analytics.items())
    return xml(
        "ORE",
        parameters("Setup", **files | dict(setup)),
        parameters("Markets", pricing="ois", simulation="ois"),
        xml("Analytics", *listed),
    )


def trade(name, kind, *inner, **terms):
    envelope = xml("Envelope", CounterParty="ACME", NettingSetId="SET")
    data = xml(f"{kind}Data", *inner, **terms)
    return xml(f'Trade id="{name}"', xml("TradeType", kind), envelope, data)


def option(expiry):
    dates = xml("ExerciseDates", ExerciseDate=expiry)
    return xml("OptionData", dates, LongShort="Long", OptionType="Call", Style="European")


def fra(index="EUR-EURIBOR-6M"):
    dates = {"StartDate": "2027-03-15", "EndDate": "2027-09-15"}
    terms = {"Currency": "EUR", "Index": index, "LongShort": "Long", "Strike": 0.02}
    return trade("FRA", "ForwardRateAgreement", **dates, **terms, Notional=1e6)


EXPIRY = "2029-06-26"
FX_OPTION = trade(
    "OPTION",
    "FxOption",
    option(EXPIRY),
    BoughtCurrency="EUR",
    BoughtAmount=1e6,
    SoldCurrency="USD",
    SoldAmount=1.2e6,
)


def lgm(calibrate="Y", kind="Hagan", value=0.01, reversion=0.05):
    volatility = xml("Volatility", Calibrate=calibrate, VolatilityType=kind, InitialValue=value)
    return xml(
        'LGM ccy="default"',
        volatility,
        xml("Reversion", Calibrate="N", ReversionType="HullWhite", InitialValue=reversion),
        xml("CalibrationSwaptions", Expiries="1Y, 3Y", Terms="5Y, 3Y"),
        CalibrationType="Bootstrap",
    )


def simulation(rates=None, grid="20,3M", others=""):
    fx = xml(
        'CrossCcyLGM foreignCcy="default"',
        xml("Sigma", Calibrate="Y"),
        xml("CalibrationOptions", Expiries="1Y, 5Y"),
    )
    correlations = (
        xml(f'Correlation factor1="{first}" factor2="{second}"', value)
        for first, second, value in (
            ("IR:EUR", "IR:USD", 0.3),
            ("IR:EUR", "FX:USDEUR", 0.2),
            ("FX:EURUSD", "IR:USD", 0.1),
            ("IR:EUR", "IR:GBP", 0.5),
        )
    )
    model = xml(
        "CrossAssetModel",
        others,
        xml("InstantaneousCorrelations", *correlations),
        InterestRateModels=rates or lgm(),
        ForeignExchangeModels=fx,
    )
    return xml("Simulation", xml("Parameters", Grid=grid, Samples=64), model)


def roles(group, attribute, entries, listing="default"):
    listed = (xml(f'Entry {attribute}="{name}"', own) for name, own in entries.items())
    return xml(f'{group} id="{listing}"', *listed)


def todays_market(others=""):
    return xml(
        "TodaysMarket",
        xml('Configuration id="ois"', DiscountingCurvesId="overnight"),
        roles(
            "DiscountingCurves", "currency", {"EUR": "Yield/EUR/EUR6M", "USD": "Yield/USD/USD1D"}
        ),
        roles("DiscountingCurves", "currency", {"EUR": "Yield/EUR/EUR1D"}, "overnight"),
        roles(
            "IndexForwardingCurves",
            "name",
            {"EUR-EURIBOR-6M": "Yield/EUR/EUR6M", "EUR-EURIBOR-3M": "Yield/EUR/EUR3M"},
        ),
        roles("FxVolatilities", "pair", {"EURUSD": "FXVolatility/EUR/USD/EURUSD"}),
        roles("SwaptionVolatilities", "currency", {c: f"Swaption/{c}/{c}" for c in ("EUR", "USD")}),
        roles("DefaultCurves", "name", {n: f"Default/EUR/{n}" for n in ("ACME", "BANK")}),
        others,
    )


def curve_configs(projection="", swaptions="Normal", others=""):
    """`projection` has further elements of the curve EUR6M."""
    curves = (xml("YieldCurve", projection * (name == "EUR6M"), CurveId=name) for name in RATES)
    matrices = (
        xml(
            "SwaptionVolatility",
            CurveId=currency,
            VolatilityType=swaptions,
            OptionTenors="1Y, 5Y",
            SwapTenors="1Y, 5Y",
            SwapIndexBase=f"{currency}-CMS-30Y",
        )
        for currency in ("EUR", "USD")
    )
    credits = (
        xml(
            "DefaultCurve",
            xml("Quotes", Quote=f"HAZARD_RATE/RATE/{name}/SR/EUR/*"),
            CurveId=name,
            Type="HazardRate",
            RecoveryRate=f"RECOVERY_RATE/RATE/{name}/SR/EUR",
        )
        for name in ("ACME", "BANK")
    )
    fx = xml("FXVolatility", CurveId="EURUSD", Dimension="ATM", Expiries="*", FXSpotID="FX/EUR/USD")
    return xml(
        "CurveConfiguration",
        xml("YieldCurves", *curves),
        xml("SwaptionVolatilities", *matrices),
        xml("DefaultCurves", *credits),
        others,
        FXVolatilities=fx,
    )


def conventions(others=""):
    swaps = {"EUR": ("EUR-EURIBOR-6M", "Annual"), "USD": ("USD-LIBOR-3M", "Semiannual")}
    entries = (
        xml("SwapIndex", Id=f"{currency}-CMS-30Y", Conventions=currency)
        + xml("Swap", Id=currency, Index=index, FixedFrequency=paid, FixedDayCounter="30/360")
        for currency, (index, paid) in swaps.items()
    )
    return xml("Conventions", *entries, others)


def quotes(others=()):
    values = {"FX/RATE/EUR/USD": SPOT, "MM/RATE/EUR/2D/3M": 0.02}
    values |= {f"FX_OPTION/RATE_LNVOL/EUR/USD/{t}/ATM": v for t, v in (("2Y", 0.1), ("4Y", 0.12))}
    for name, hazards in (("ACME", (0.01, 0.03)), ("BANK", (0.005, 0.005))):
        values[f"RECOVERY_RATE/RATE/{name}/SR/EUR"] = 0.35
        for tenor, hazard in zip(("1Y", "4Y"), hazards, strict=True):
            values[f"HAZARD_RATE/RATE/{name}/SR/EUR/{tenor}"] = hazard
    matrix = {"1Y/1Y": 0.006, "1Y/5Y": 0.007, "5Y/1Y": 0.008, "5Y/5Y": 0.009}
    for currency in ("EUR", "USD"):
        values |= {f"SWAPTION/RATE_NVOL/{currency}/{t}/ATM": v for t, v in matrix.items()}
        values[f"SWAPTION/RATE_LNVOL/{currency}/1Y/5Y/ATM"] = 0.3
    lines = [f"{DAY:%Y%m%d} {name} {value}" for name, value in (values | dict(others)).items()]
    return "\n".join(["# quotes", "20260625 FX/RATE/EUR/USD 2", *lines])


def calibration(curves=(), others=(), shift=0):
    """`curves` has discount factors by days, in place of the flat ones."""
    flat = {name: {d: math.exp(-rate * d / 365) for d in PILLARS} for name, rate in RATES.items()}
    rows = [
        "#MarketObjectType,MarketObjectId,ResultId,ResultKey1,ResultKey2,ResultKey3,ResultValue"
    ]
    for name, factors in (flat | dict(curves)).items():
        for days, factor in factors.items():
            rows.append(f"yieldCurve,{name},time,{iso(days + shift)},,,{days / 365:.8f}")
            rows.append(f"yieldCurve,{name},discountFactor,{iso(days + shift)},,,{factor:.8f}")
    rows.append(f"yieldCurve,EUR1D,mdQuote,{iso(90)},MM/RATE/EUR/2D/3M,,0.02000000")
    return "\n".join([*rows, *others])


def write_run(folder, **files):
    """The path of its ore.xml. A keyword replaces or adds a file, and None leaves it out."""
    usual = {
        "ore": master(),
        "portfolio": xml("Portfolio", fra(), FX_OPTION),
        "netting": xml("NettingSetDefinitions", xml("NettingSet", NettingSetId="SET")),
        "todaysmarket": todays_market(),
        "curveconfig": curve_configs(),
        "conventions": conventions(),
        "simulation": simulation(),
        "market": quotes(),
        "fixings": "",
        "todaysmarketcalibration": calibration(),
    }
    places = dict.fromkeys(("market", "fixings"), "Input/{}.txt")
    places |= dict.fromkeys(("todaysmarketcalibration", "curves", "npv"), "Output/{}.csv")
    for name, text in (usual | files).items():
        if text is not None:
            file = folder / places.get(name, "Input/{}.xml").format(name)
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(text, encoding="utf-8")
    return folder / "Input" / "ore.xml"


def imported(folder, **files):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return xvacube.import_ore(write_run(folder, **files), out=folder / "book")


def market_rows(book, kind, name):
    """Their values by tenor."""
    table = pd.read_csv(book.path / "market" / f"{DAY}.csv").fillna({"tenor": ""})
    rows = table[(table["kind"] == kind) & (table["name"] == name)]
    return dict(zip(rows["tenor"], rows["value"], strict=True))


def notes(book, status):
    """Their details by subject."""
    rows = book.notes[book.notes["status"] == status]
    return dict(zip(rows["subject"], rows["detail"], strict=True))
