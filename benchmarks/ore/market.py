"""The benchmark book's market, as ORE's quotes, curve definitions and conventions."""

from collections.abc import Iterable

from benchmarks.make_book import ASOF, ZERO_RATES
from benchmarks.ore.markup import each, tag

MEAN_REVERSION, SIGMA = 0.03, 0.008
COUNTERPARTY_HAZARD, BANK_HAZARD, RECOVERY = 0.02, 0.01, 0.40
BANK, FLOAT_INDEX, CASH_INDEX, NO_CALENDAR = "BANK", "EUR-TERM-6M", "EUR-CASH", "NullCalendar"


def market_files(counterparties: Iterable[str]) -> dict[str, str]:
    hazards = dict.fromkeys(counterparties, COUNTERPARTY_HAZARD) | {BANK: BANK_HAZARD}
    zeros = {f"ZERO/RATE/EUR/CURVE/A365F/{years}Y": rate for years, rate in ZERO_RATES.items()}
    quotes, credit_curves = dict(zeros), []
    for name, hazard in hazards.items():
        hazard_key = f"HAZARD_RATE/RATE/{name}/SR/EUR/50Y"
        recovery_key = f"RECOVERY_RATE/RATE/{name}/SR/EUR"
        quotes |= {hazard_key: hazard, recovery_key: RECOVERY}
        credit_curves.append(
            tag(
                "DefaultCurve",
                CurveId=name,
                CurveDescription="",
                Currency="EUR",
                Type="HazardRate",
                DayCounter="A365F",
                RecoveryRate=recovery_key,
                Quotes=tag("Quote", hazard_key),
                Conventions="CREDIT",
            )
        )
    yield_curve = tag(
        "YieldCurve",
        CurveId="CURVE",
        CurveDescription="",
        Currency="EUR",
        DiscountCurve="",
        Segments=tag("Direct", Type="Zero", Quotes=each("Quote", zeros), Conventions="ZERO"),
        InterpolationVariable="Discount",
        InterpolationMethod="LogLinear",
        YieldCurveDayCounter="A365F",
    )
    # ORE finds the model's curve through a swaption surface and its swap index, even when
    # nothing is calibrated. The quote itself is never used.
    swap_index = "EUR-CMS-1Y"
    quotes["SWAPTION/RATE_NVOL/EUR/1Y/1Y/ATM"] = SIGMA
    surface = tag(
        "SwaptionVolatility",
        CurveId="UNUSED",
        CurveDescription="",
        Dimension="ATM",
        VolatilityType="Normal",
        OptionTenors="1Y",
        SwapTenors="1Y",
        Calendar=NO_CALENDAR,
        DayCounter="A365F",
        BusinessDayConvention="U",
        ShortSwapIndexBase=swap_index,
        SwapIndexBase=swap_index,
    )
    index = {"FixingCalendar": NO_CALENDAR, "DayCounter": "A360", "SettlementDays": 0}
    conventions = tag(
        "Conventions",
        tag(
            "Zero",
            Id="ZERO",
            TenorBased=True,
            DayCounter="A365F",
            Compounding="Continuous",
            TenorCalendar=NO_CALENDAR,
            RollConvention="U",
        ),
        tag("IborIndex", Id=FLOAT_INDEX, BusinessDayConvention="U", EndOfMonth=False, **index),
        tag("OvernightIndex", Id=CASH_INDEX, **index),
        tag(
            "Swap",
            Id="SWAP",
            FixedCalendar=NO_CALENDAR,
            FixedFrequency="Annual",
            FixedConvention="U",
            FixedDayCounter="30/360",
            Index=FLOAT_INDEX,
        ),
        tag("SwapIndex", Id=swap_index, Conventions="SWAP"),
        tag(
            "CDS",
            Id="CREDIT",
            SettlementDays=0,
            Calendar=NO_CALENDAR,
            Frequency="Quarterly",
            PaymentConvention="U",
            Rule="Forward",
            DayCounter="A365F",
            SettlesAccrual=True,
            PaysAtDefaultTime=True,
        ),
    )
    spec, default = "Yield/EUR/CURVE", {"id": "default"}
    todays_market = tag(
        "TodaysMarket",
        tag("DiscountingCurves", tag("DiscountingCurve", spec, at={"currency": "EUR"}), at=default),
        tag(
            "IndexForwardingCurves",
            *(tag("Index", spec, at={"name": n}) for n in (FLOAT_INDEX, CASH_INDEX)),
            at=default,
        ),
        tag(
            "SwapIndexCurves",
            tag("SwapIndex", at={"name": swap_index}, Discounting=FLOAT_INDEX),
            at=default,
        ),
        tag(
            "SwaptionVolatilities",
            tag("SwaptionVolatility", "SwaptionVolatility/EUR/UNUSED", at={"key": "EUR"}),
            at=default,
        ),
        tag(
            "DefaultCurves",
            *(tag("DefaultCurve", f"Default/EUR/{n}", at={"name": n}) for n in hazards),
            at=default,
        ),
    )
    return {
        "marketDataFile": "".join(f"{ASOF} {key} {value}\n" for key, value in quotes.items()),
        "fixingDataFile": "",
        "conventionsFile": conventions,
        "marketConfigFile": todays_market,
        "curveConfigFile": tag(
            "CurveConfiguration",
            tag("DefaultCurves", *credit_curves),
            YieldCurves=yield_curve,
            SwaptionVolatilities=surface,
        ),
    }
