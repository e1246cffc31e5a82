"""Small trades in ORE's XML, on the book with price indices and a commodity."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from tests.books import TODAY, credit, quotes
from tests.pricing.products import indexed_books
from xvacube.data.book import BookSource, load_book
from xvacube.pipeline.planning.plan import plan_run

START, END = "2027-03-15", "2030-03-15"
BOOK = indexed_books.BOOK.but(
    market=[
        *indexed_books.BOOK.market,
        *credit("ISSUER", 0.05),
        *quotes("zero", "EUR-EURIBOR-3M", {"1Y": 0.021, "10Y": 0.034}),
    ],
    conventions={},
)


def xml(**children):
    return "".join(f"<{tag}>{text}</{tag}>\n" for tag, text in children.items() if text is not None)


def listed(tag, *values):
    return xml(**{f"{tag}s": "".join(xml(**{tag: value}) for value in values)})


def leg(kind, data, notional=1e6, notionals="", rules=None, **terms):
    """`notionals` adds to that element, and `rules` and `terms` override the usual ones."""
    dates = {"StartDate": START, "EndDate": END, "Tenor": "1Y", "Calendar": "TARGET"}
    usual = {"LegType": kind, "Payer": "false", "Currency": "EUR", "DayCounter": "A360"}
    usual |= {"ScheduleData": xml(Rules=xml(**dates | {"Convention": "MF"} | (rules or {})))}
    usual |= {"Notionals": xml(Notional=notional) + notionals, f"{kind}LegData": data}
    return xml(LegData=xml(**usual | terms))


def fixed(rate=0.025, **terms):
    return leg("Fixed", listed("Rate", rate), **terms)


def floating(index="EUR-EURIBOR-3M", data="", tenor="3M", rules=None, **terms):
    return leg("Floating", xml(Index=index) + data, rules={"Tenor": tenor} | (rules or {}), **terms)


def exchanges(initial="true", final="true", amortising="false"):
    flags = xml(NotionalInitialExchange=initial, NotionalFinalExchange=final)
    return xml(Exchanges=flags + xml(NotionalAmortizingExchange=amortising))


def trade(kind, data, name="T", labels=None):
    envelope = xml(CounterParty="ACME", NettingSetId="N", AdditionalFields=labels)
    body = xml(TradeType=kind, Envelope=envelope, **{f"{kind}Data": data})
    return f'<Trade id="{name}">\n{body}</Trade>\n'


def swap(*legs, name="T"):
    return trade("Swap", "".join(legs), name)


FRA = trade(
    "ForwardRateAgreement",
    xml(StartDate=START, EndDate=END, Currency="EUR", Index="EUR-EURIBOR-3M")
    + xml(LongShort="Long", Strike=0.02, Notional=1e6),
)


def arguments(trades, folder, book=BOOK):
    """Those of `xvacube.run`, with the trades in a file of the folder."""
    (path := Path(folder) / "portfolio.xml").write_text(xml(Portfolio=trades))
    return book.arguments() | {"trades": path}


def loaded(trades, book=BOOK):
    with TemporaryDirectory() as folder:
        given = arguments(trades, folder, book)
        tables = {name: own for name, own in given.items() if isinstance(own, pd.DataFrame | Path)}
        return load_book(BookSource(None, **tables), TODAY, given["settings"])


def planned(trades, book=BOOK):
    return plan_run(loaded(trades, book))
