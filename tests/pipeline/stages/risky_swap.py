"""A ten-year swap with a weak counterparty, under several agreements, and its exact figures."""

from functools import cache
from math import inf

from tests import books
from tests.books import TODAY, Book, margin, swap
from tests.oracles import pathwise
from tests.oracles.hull_white import Curve, HullWhite
from tests.oracles.lattice import Lattice, Party, Rules

MODEL = HullWhite(Curve(TODAY, books.ZERO_RATES))
THRESHOLDS = {  # the counterparty's and the bank's
    "PAYER": (inf, inf),
    "RECEIVER": (inf, inf),
    "THRESHOLDS": (200e3, 100e3),
    "ONLY_BANK_POSTS": (inf, 0.0),
    "FULL": (0.0, 0.0),
}
TRADES = {
    name: swap(name, "2036-06-30", direction="receiver" if name == "RECEIVER" else "payer")
    for name in THRESHOLDS
}
# A second counterparty, whose recovery differs from the bank's, tells the two parties apart.
TRADES["OTHER"] = swap("OTHER", "2033-06-30", counterparty="OTHER", fixed_rate=0.027)
PARTIES = {"BANK": Party(0.03, 0.4), "ACME": Party(0.15, 0.4), "OTHER": Party(0.05, 0.7)}
BOOK = Book(
    trades=list(TRADES.values()),
    netting_sets=[
        margin("THRESHOLDS", 200e3, 100e3),
        margin("ONLY_BANK_POSTS", None, 0.0),
        margin("FULL"),
    ],
    market=books.EURO_CURVE
    + [row for name, p in PARTIES.items() for row in books.credit(name, p.hazard, p.recovery)],
).simulation(paths=8192, grid="6M:10Y")

CORRELATED = {"default_correlation": 0.3, "joint_recovery": 0.1}
ONE_WAY, RISK_FREE = {"settlement": "one-way"}, {"close_out": "risk-free"}
CASES = {
    "plain": {},
    "one-way": ONE_WAY,
    "risk-free": RISK_FREE,
    "correlated": CORRELATED,
    "paid": {},
    "unilateral": {},
    "continuous": {"default_model": "continuous"} | CORRELATED | ONE_WAY,
    "continuous, risk-free": {"default_model": "continuous"} | CORRELATED | RISK_FREE,
    "cashflow": {},
    "cashflow, one-way, risk-free": ONE_WAY | RISK_FREE | {"default_correlation": 0.2},
}
# The payer's exposure in closed form, where a flow on the date has been paid.
EXPOSURE_COLUMNS = ("discounted_epe", "discounted_ene", "ee", "pfe")
EXPOSURES = {
    "2027-06-30": (266036.19, 176471.17, 272623.45, 979020.46),
    "2031-06-30": (332919.32, 191325.38, 394631.45, 1326113.36),
    "2035-06-30": (79090.64, 52104.68, 112843.79, 391525.05),
}


def book_of(case):
    book = BOOK.valuation(**CASES[case])
    if case == "paid":
        book = book.simulation(flows_on_date="paid")
    if case == "unilateral":
        book = book.but(bank=None)
    if case.startswith("cashflow"):
        book = book.valuation(estimator="cashflow")
    return book


@cache
def lattice(nodes):
    return Lattice(MODEL, [0, *sorted({flow.pay for flow in flows_of("PAYER")})], nodes)


def flows_of(name):
    return pathwise.flows(books.PLAIN_CONVENTIONS | TRADES[name], MODEL.curve, MODEL.curve, {})


def exact(case, name, nodes=401):
    bank = Party(0.0, 0.0) if case == "unilateral" else PARTIES["BANK"]
    rules = Rules(bank, PARTIES[TRADES[name]["counterparty"]], **CASES[case])
    thresholds = THRESHOLDS.get(name, (inf, inf))
    return lattice(nodes).bilateral_cva(flows_of(name), rules, thresholds, paid=case == "paid")
