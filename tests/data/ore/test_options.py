"""ORE's options and bonds have the values of the rows that a person would write for them."""

from itertools import pairwise

import pytest
import QuantLib as ql

import xvacube
from tests.books import TODAY, credit, trade
from tests.oracles.hull_white import ql_date
from tests.pricing.products.linear import todays_values
from tests.pricing.products.option_books import BOOK as PRICES
from tests.pricing.products.option_books import CURVES
from xvacube.data.book import BookSource, load_book
from xvacube.pipeline.planning.plan import plan_run

BOOK = PRICES.but(market=[*PRICES.market, *credit("ISSUER", 0.05)], conventions={})
START, END = "2027-07-31", "2030-07-31"


def xml(**children):
    return "".join(f"<{tag}>{text}</{tag}>\n" for tag, text in children.items())


def listed(tag, *values):
    return xml(**{f"{tag}s": "".join(xml(**{tag: value}) for value in values)})


def leg(kind, payer, data, tenor, count, roll, more="", notionals=(1e6,)):
    rules = xml(StartDate=START, EndDate=END, Tenor=tenor, Calendar="TARGET", Convention=roll)
    terms = xml(LegType=kind, Payer=payer, Currency="EUR", DayCounter=count, PaymentConvention="F")
    terms += listed("Notional", *notionals) + xml(ScheduleData=xml(Rules=rules)) + more
    return xml(LegData=terms + xml(**{f"{kind}LegData": data}))


def fixed(payer="true", roll="MF", tenor="1Y", count="30E/360", **more):
    return leg("Fixed", payer, listed("Rate", 0.026), tenor, count, roll, **more)


def floating(data="", payer="false", index="EUR-EURIBOR-6M", **more):
    return leg("Floating", payer, xml(Index=index) + data, "6M", "A360", "MF", **more)


def option(*days, more="", **terms):
    terms = {"LongShort": "Long", "Style": "Bermudan" if len(days) > 1 else "European"} | terms
    return xml(OptionData=xml(**terms) + listed("ExerciseDate", *days) + more)


def issued(name, **terms):
    return xml(IssuerId="LABEL", CreditCurveId=name, **terms)


def planned(folder, kind, data, book=BOOK):
    body = xml(TradeType=kind, Envelope=xml(CounterParty="ACME"), **{f"{kind}Data": data})
    (path := folder / "portfolio.xml").write_text(xml(Portfolio=f'<Trade id="T">{body}</Trade>'))
    given = book.arguments()
    source = BookSource(None, trades=path, market=given["market"])
    return plan_run(load_book(source, TODAY, given["settings"]))


def row(kind, maturity=END, **terms):
    return trade(kind, "T", maturity, **terms)


LOAN = {"notional": 1e6, "start": START, "end_of_month": "false"}
SWAP = LOAN | {"direction": "payer", "fixed_rate": 0.026, "fixed_day_count": "30E/360"}
EUROPEAN = SWAP | {"position": "buy", "exercise": "european", "exercise_dates": "2027-07-20"}
PREMIUM = xml(Premiums=xml(Premium=xml(Amount=900, Currency="USD", PayDate="2026-09-01")))
OLD_PREMIUM = xml(PremiumAmount=900, PremiumCurrency="USD", PremiumPayDate="2026-09-01")
FEE = {"fee": -900, "fee_currency": "USD", "fee_date": "2026-09-01"}
NOTICE = {"NoticePeriod": "5D", "NoticeCalendar": "TARGET"}
STEPS = {"notional_schedule": "2028-07-31:600000"}
FX = xml(BoughtCurrency="EUR", BoughtAmount=1e6, SoldCurrency="USD", SoldAmount=1.3e6)
PAIR = {"notional": 1e6, "other_currency": "USD", "strike": 1.3, "option_type": "call"}
SHARE = xml(Name="SAP", Currency="EUR", Strike=105, Quantity=20)
LATER = xml(PaymentData=xml(Rules=xml(Lag=2, Calendar="TARGET", Convention="F")))
BOND = LOAN | {"direction": "buy", "fixed_rate": 0.026, "issuer": "ISSUER"}

CASES = {
    "par yield": (
        "Swaption",
        option("2027-07-20", Settlement="Cash", more=PREMIUM) + fixed() + floating(),
        row("swaption", settlement="par-yield", **EUROPEAN | FEE),
    ),
    "sold for cash": (
        "Swaption",
        option(
            "2027-07-20",
            LongShort="Short",
            Settlement="Cash",
            more=OLD_PREMIUM,
            SettlementMethod="CollateralizedCashPrice",
        )
        + (fixed("false") + floating(payer="true")),
        row("swaption", settlement="cash", **EUROPEAN | FEE)
        | {"position": "sell", "direction": "receiver", "fee": 900},
    ),
    "bermudan with notice": (
        "Swaption",
        option("2026-01-05", "2027-07-30", "2028-11-10", Settlement="Physical", **NOTICE)
        + (fixed(notionals=(1e6, 6e5)) + floating(notionals=(1e6, 1e6, 6e5))),
        row("swaption", settlement="physical", **EUROPEAN | STEPS)
        | {"exercise": "bermudan", "exercise_dates": "2027-07-23;2028-11-03"},
    ),
    "stepped cap": (
        "CapFloor",
        floating(listed("Spread", 0.01), "true")
        + (xml(LongShort="Long") + listed("Cap", 0.03, 0.03, 0.04) + PREMIUM),
        row("cap", direction="buy", strike=0.02, strike_schedule="2028-07-31:3%", **LOAN | FEE),
    ),
    "overnight floor": (
        "CapFloor",
        floating(index="EUR-ESTER") + xml(LongShort="Short", Caps="") + listed("Floor", 0.02),
        row("floor", direction="sell", strike=0.02, index="EUR-ESTR", **LOAN)
        | {"float_frequency": "6M", "payment_lag": 0},
    ),
    "collar": (
        "CapFloor",
        floating() + xml(LongShort="Long") + listed("Cap", 0.03) + listed("Floor", 0.01),
        row("collar", direction="buy", cap_rate=0.03, floor_rate=0.01, **LOAN),
    ),
    "delivered later": (
        "FxOption",
        FX + option("2027-07-30", OptionType="Call", Settlement="Physical", more=LATER + PREMIUM),
        row("fx_option", "2027-08-03", direction="buy", expiry="2027-07-30", **PAIR | FEE),
    ),
    "share": (
        "EquityOption",
        SHARE + option(END, OptionType="Put", LongShort="Short", more=OLD_PREMIUM),
        row("equity_option", underlying="SAP", quantity=20, strike=105, option_type="put")
        | (FEE | {"direction": "sell", "fee": 900}),
    ),
    "bond": (
        "Bond",
        issued("ISSUER") + fixed("false", "U", count="ActActISMA", notionals=(1e6, 6e5)),
        row("bond", **BOND | STEPS),
    ),
    "short note": (
        "Bond",
        issued("ISSUER", BondNotional=3) + floating(listed("Floor", 0.02), "true"),
        row("frn", direction="sell", issuer="ISSUER", floor_rate=0.02, **LOAN | {"notional": 3e6}),
    ),
    **{
        f"bond of {name or 'nobody'}": (
            "Bond",
            issued(name) + fixed("false", "U", count="ActActISMA"),
            row("bond", **BOND | {"issuer": ""}),
        )
        for name in ("ACME", "")
    },
}


@pytest.mark.parametrize(("kind", "data", "written"), CASES.values(), ids=CASES)
def test_a_trade_has_the_value_of_its_row(tmp_path, kind, data, written):
    plan = planned(tmp_path, kind, data)
    assert plan.npv[0] == pytest.approx(todays_values([written], BOOK)["T"], rel=1e-9)
    assert list(plan.book.trades["type"]) == [written["type"]]


def test_each_leg_of_a_swaption_keeps_its_own_roll(tmp_path):
    data = option("2027-08-01", Settlement="Physical") + fixed(roll="F") + floating()
    common = {"trade_id": "T", "currency": "EUR", "end": END, **LOAN}
    paid = {"fixed_rate": 0.026, "day_count": "30E/360", "business_day": "following"}
    legs = [paid | {"direction": "pay"}, {"direction": "receive", "index": "EUR-EURIBOR-6M"}]
    written = row("legs_swaption", position="buy", settlement="physical")
    written |= {"exercise_dates": "2027-08-01"}
    expected = todays_values([written], BOOK, legs=[common | own for own in legs])["T"]
    assert planned(tmp_path, "Swaption", data).npv[0] == pytest.approx(expected, rel=1e-9)


def test_a_floating_annuity_is_worth_its_instalments_and_what_is_left(tmp_path):
    """On a certain curve, the balance is rolled forward a period at a time."""
    block = xml(Type="Annuity", Value=1e5, StartDate="2028-07-01")
    annuity = xml(Amortizations=xml(AmortizationData=block))
    data = issued("") + floating(listed("Spread", 0.01), more=annuity)
    still = BOOK.but(models={"rates.EUR": {"model": "deterministic"}})
    ends = ql_date(START), ql_date(END), ql.Period("6M")
    dates = ql.MakeSchedule(*ends, calendar=ql.TARGET(), convention=ql.ModifiedFollowing)
    balance, expected, discount = 1e6, 0.0, CURVES["EUR"].handle.discount
    for number, (start, end) in enumerate(pairwise(dates)):
        owed = balance * (discount(start) / discount(end) + 0.01 * (end - start) / 360)
        balance = {0: balance, 5: 0.0}.get(number, owed - 1e5)
        expected += (owed - balance) * discount(end)
    plan = planned(tmp_path, "Bond", data, still)
    assert plan.npv[0] == pytest.approx(expected, rel=2e-5)
    assert "a floating Annuity is approximated" in "\n".join(plan.warnings)


CASH, LEGS = {"Settlement": "Cash"}, fixed() + floating()


@pytest.mark.parametrize(
    ("kind", "data", "said"),
    [
        ("Swaption", option(START, "2028-07-31", **CASH) + LEGS, "and not at par yield"),
        ("Swaption", option("2027-07-20", **CASH) + fixed(tenor="6M") + floating(), "once a year"),
        ("Swaption", option("2027-07-20", **CASH) + LEGS, "ORE's Black formula leaves out"),
        ("Swaption", option("2027-07-20", more=LATER, **CASH) + LEGS, "exposure ends early"),
        ("Swaption", option("2026-06-30", Settlement="Physical") + LEGS, "counts as lapsed"),
        ("Bond", issued("ISSUER", SecurityId="X") + fixed(), "no spread or recovery rate"),
        ("Bond", issued("ISSUER", ReferenceCurveId="X") + fixed(), "its currency's curve"),
        ("Bond", issued("ISSUER") + fixed(more=xml(PaymentLag=2)), "counts up to the late payment"),
        ("Bond", issued("ACME") + fixed(), "its default risk in the CVA"),
        ("Bond", issued("ISSUER").replace("LABEL", "ACME") + fixed(), "is another name"),
        ("Bond", issued("ISSUER") + fixed(tenor="3Y"), "middle of the coupon period"),
    ],
    ids=lambda text: text[:30] if "<" not in text else "",
)
def test_what_differs_from_ore_gets_a_warning(tmp_path, kind, data, said):
    assert said in "\n".join(planned(tmp_path, kind, data).warnings)


@pytest.mark.parametrize(
    ("kind", "data", "tag"),
    [
        ("Swaption", option(START, END, Style="American", **CASH) + LEGS, "Style"),
        ("Swaption", option(START, MidCouponExercise="true", **CASH) + LEGS, "MidCouponExercise"),
        ("Swaption", option(START, more=listed("ExerciseFee", 9), **CASH) + LEGS, "ExerciseFees"),
        ("Swaption", option(START, **CASH) + fixed() + floating(listed("Cap", 0.05)), "Caps"),
        ("Swaption", option(START, **CASH) + fixed() + fixed("false"), "SwaptionData"),
        ("CapFloor", floating() + xml(LongShort="Long"), "CapFloorData"),
        ("FxOption", FX + option("2026-06-29", OptionType="Put", more=LATER), "PaymentData"),
        ("Bond", issued("ISSUER", SecurityId="X"), "LegData"),
        ("Bond", issued("ISSUER") + fixed() + fixed(), "BondData"),
    ],
    ids=lambda text: text if "<" not in text else "",
)
def test_what_is_not_supported_is_refused_by_name(tmp_path, kind, data, tag):
    with pytest.raises(xvacube.InputError) as caught:
        planned(tmp_path, kind, data)
    assert [problem.column for problem in caught.value.problems] == [tag]
