"""A book's trades and netting sets, and the simulation's settings, as ORE's input files."""

import argparse
from datetime import date
from pathlib import Path

from benchmarks.make_book import ASOF
from benchmarks.ore.market import (
    BANK,
    CASH_INDEX,
    FLOAT_INDEX,
    MEAN_REVERSION,
    NO_CALENDAR,
    SIGMA,
    market_files,
)
from benchmarks.ore.markup import Xml, each, parameters, tag

PFE_QUANTILE = 0.95

Row = dict[str, str]


def has_csa(netting_set: Row) -> bool:
    return bool(netting_set.get("threshold_counterparty") or netting_set.get("threshold_bank"))


def swap(trade: Row) -> Xml:
    def leg(kind: str, pays: bool, tenor: str, day_count: str, details: Xml) -> Xml:
        rules = tag(
            "Rules",
            StartDate=trade["start"],
            EndDate=trade["maturity"],
            Tenor=tenor,
            Calendar=NO_CALENDAR,
            Convention="U",
            TermConvention="U",
            Rule="Forward",
        )
        return tag(
            "LegData",
            details,
            LegType=kind,
            Payer=pays,
            Currency="EUR",
            DayCounter=day_count,
            PaymentConvention="U",
            Notionals=tag("Notional", trade["notional"]),
            ScheduleData=rules,
        )

    payer = trade["direction"] == "payer"
    fixed = tag("FixedLegData", Rates=tag("Rate", trade["fixed_rate"]))
    floating = tag("FloatingLegData", Index=FLOAT_INDEX, FixingDays=0, IsInArrears=False)
    return tag(
        "Trade",
        tag("Envelope", CounterParty=trade["counterparty"], NettingSetId=trade["netting_set"]),
        tag(
            "SwapData",
            leg("Fixed", payer, "1Y", "30/360 (Bond Basis)", fixed),
            leg("Floating", not payer, "6M", "A360", floating),
        ),
        at={"id": trade["trade_id"]},
        TradeType="Swap",
    )


def netting_set_definition(row: Row) -> Xml:
    if not has_csa(row):
        return tag("NettingSet", NettingSetId=row["netting_set"], ActiveCSAFlag=False)
    mta, never = row["mta"] or 0, 1e18
    csa = tag(
        "CSADetails",
        tag("IndependentAmount", IndependentAmountHeld=0, IndependentAmountType="FIXED"),
        tag("MarginingFrequency", CallFrequency="1D", PostFrequency="1D"),
        tag("EligibleCollaterals", Currencies=tag("Currency", "EUR")),
        Bilateral="Bilateral",
        CSACurrency="EUR",
        Index=CASH_INDEX,
        ThresholdReceive=row["threshold_counterparty"] or never,
        ThresholdPay=row["threshold_bank"] or never,
        MinimumTransferAmountReceive=mta,
        MinimumTransferAmountPay=mta,
        MarginPeriodOfRisk=f"{int(row['mpor_days'] or 0)}D",
        CollateralCompoundingSpreadReceive=0,
        CollateralCompoundingSpreadPay=0,
    )
    return tag("NettingSet", csa, NettingSetId=row["netting_set"], ActiveCSAFlag=True)


def simulation(args: argparse.Namespace, last_maturity: date, mpor_days: int | None) -> Xml:
    # ORE interpolates each simulated curve between these nodes. Nodes given in days keep
    # their length as the valuation date moves, and a second set serves the close-out dates.
    step = args.curve_step * 365.25 / 12
    nodes = [round(step * i) for i in range(1, int((last_maturity - ASOF).days / step) + 3)]
    nodes = sorted({n - lag for n in nodes for lag in (0, mpor_days or 0) if n > lag})
    indices = [FLOAT_INDEX] if mpor_days is None else [FLOAT_INDEX, CASH_INDEX]
    close_out = {"CloseOutLag": f"{mpor_days}D", "MporMode": args.mpor_mode} if mpor_days else {}
    constant = {"Calibrate": False, "ParamType": "Constant", "TimeGrid": ""}
    hull_white = tag(
        "LGM",
        tag("Volatility", VolatilityType="HullWhite", InitialValue=SIGMA, **constant),
        tag("Reversion", ReversionType="HullWhite", InitialValue=MEAN_REVERSION, **constant),
        tag("ParameterTransformation", ShiftHorizon=0, Scaling=1),
        at={"ccy": "EUR"},
        CalibrationType="None",
    )
    euro = tag("Currency", "EUR")
    tenors = ",".join(f"{n}D" for n in nodes)
    curves = tag("Configuration", Tenors=tenors, Interpolation="LogLinear")
    return tag(
        "Simulation",
        tag(
            "Parameters",
            Grid=args.grid,
            Calendar=NO_CALENDAR,
            DayCounter="A365F",
            Sequence="Burley2020SobolBrownianBridge",
            Seed=args.seed,
            Samples=args.paths,
            **close_out,
        ),
        tag(
            "CrossAssetModel",
            DomesticCcy="EUR",
            Currencies=euro,
            BootstrapTolerance=1e-4,
            Discretization="Exact",
            Measure=args.measure,
            InterestRateModels=hull_white,
            ForeignExchangeModels="",
            InstantaneousCorrelations="",
        ),
        tag(
            "Market",
            BaseCurrency="EUR",
            Currencies=euro,
            YieldCurves=curves,
            Indices=each("Index", indices),
            AggregationScenarioDataCurrencies=euro,
            AggregationScenarioDataIndices=each("Index", indices[1:]),
        ),
    )


def swap_engine(model: str, engine: str, settings: dict[str, object]) -> Xml:
    return tag(
        "PricingEngines",
        tag(
            "Product",
            at={"type": "Swap"},
            Model=model,
            ModelParameters="",
            Engine=engine,
            EngineParameters=parameters(settings),
        ),
    )


def write_config(args: argparse.Namespace, trades: list[Row], sets: list[Row], work: Path) -> Path:
    """Write every ORE input under ``work`` and return the master file."""

    def saved(files: dict[str, str]) -> dict[str, object]:
        for name, text in files.items():
            (work / name).write_text(text, encoding="utf-8")
        return {name: name for name in files}

    mpors = {int(row["mpor_days"] or 0) for row in sets if has_csa(row)}
    if len(mpors) > 1:
        raise ValueError("ORE has one close-out grid per run: all CSAs must share mpor_days")
    last_maturity = max(date.fromisoformat(trade["maturity"]) for trade in trades)
    regression = {
        "Training.Sequence": "Burley2020SobolBrownianBridge",
        "Training.Seed": args.seed + 1000,
        "Training.Samples": args.training_paths or args.paths,
        "Training.BasisFunction": "Monomial",
        "Training.BasisFunctionOrder": 4,
        "Pricing.Sequence": "SobolBrownianBridge",
        "Pricing.Seed": 1,
        "Pricing.Samples": 0,
        "BrownianBridgeOrdering": "Steps",
        "SobolDirectionIntegers": "JoeKuoD7",
        "MinObsDate": True,
    }
    setup = saved(
        market_files(sorted({trade["counterparty"] for trade in trades}))
        | {
            "portfolioFile": tag("Portfolio", *map(swap, trades)),
            "pricingEnginesFile": swap_engine("DiscountedCashflows", "DiscountingSwapEngine", {}),
        }
    ) | {
        "asofDate": ASOF,
        "inputPath": work,
        "outputPath": work / "output",
        "logFile": "log.txt",
        "logMask": 7,
        "nThreads": args.threads,
        "observationModel": "Disable",
        "implyTodaysFixings": True,
        "buildFailedTrades": False,
    }
    analytics = {
        "npv": {},
        "simulation": saved(
            {
                "simulationConfigFile": simulation(args, last_maturity, max(mpors, default=None)),
                "amcPricingEnginesFile": swap_engine("CrossAssetModel", "AMC", regression),
            }
        )
        | {"amc": args.engine == "amc", "amcTradeTypes": "Swap"},
        "xva": saved(
            {
                "csaFile": tag("NettingSetDefinitions", *map(netting_set_definition, sets)),
            }
        )
        | {
            "cva": True,
            "dva": True,
            "dvaName": BANK,
            "quantile": PFE_QUANTILE,
            "exposureProfiles": True,
            "exposureProfilesByTrade": False,
            "calculationType": "NoLag" if any(mpors) else "Symmetric",
        },
    }
    common = {"active": True, "baseCurrency": "EUR"}
    master = tag(
        "ORE",
        tag("Setup", parameters(setup)),
        tag(
            "Analytics",
            *(
                tag("Analytic", parameters(common | values), at={"type": name})
                for name, values in analytics.items()
            ),
        ),
    )
    saved({"ore.xml": master})
    return work / "ore.xml"
