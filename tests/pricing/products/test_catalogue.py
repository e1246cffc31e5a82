"""What must hold for every product in `PRODUCTS`, and for every kind of claim that it makes."""

import re
from functools import cache
from pathlib import Path

import pytest

from tests.books import TODAY, credit, hull_white, in_set, margin, quotes, trade
from tests.central_differences import assert_slopes_are_central_differences
from tests.data.ore import ore_books
from tests.pricing.products import test_booked_claims as booked
from tests.pricing.products.claim_checks import (
    assert_claims_average_to_today,
    assert_known_amounts_are_discounted,
    on_paths,
    planned,
)
from tests.pricing.products.indexed_books import BOOK, on_commodity
from tests.pricing.products.option_books import CIR, on_share
from xvacube.pricing.claims.claim import Claims
from xvacube.pricing.products import PRODUCTS

END = "2028-09-15"
LOAN = {"currency": "USD", "notional": 1e6, "start": "2026-09-15"}
PAYER, BOUGHT = LOAN | {"direction": "payer"}, LOAN | {"direction": "buy"}
TERM = {"index": "USD-LIBOR-6M"}
SWAP = PAYER | TERM | {"fixed_rate": 0.04}
PAIR = {"currency": "GBP", "notional": 1e6, "direction": "buy", "other_currency": "USD"}
SHARE = on_share("", "", END, "USD")
INFLATION = PAYER | {"index": "USD-CPI", "fixed_rate": 0.025}
COMMODITY = on_commodity("", "", END)

ROWS = {
    "swap": SWAP,
    "ois": SWAP | {"index": "USD-SOFR"},
    "zero_coupon_swap": SWAP,
    "basis_swap": PAYER | TERM | {"other_index": "USD-SOFR"},
    "fra": SWAP | {"start": "2028-03-15"},
    "bond": BOUGHT | {"fixed_rate": 0.04},
    "frn": BOUGHT | TERM | {"issuer": "ISSUER"},
    "cross_currency_swap": PAYER | TERM | {"other_currency": "EUR", "other_notional": 8e5},
    "fx_forward": PAIR | {"strike": 1.5},
    "fx_swap": PAIR | {"start": LOAN["start"], "near_rate": 1.45, "strike": 1.5},
    "ndf": PAIR | {"strike": 1.5},
    "cap": BOUGHT | TERM | {"strike": 0.045},
    "floor": BOUGHT | TERM | {"strike": 0.045},
    "collar": BOUGHT | TERM | {"cap_rate": 0.05, "floor_rate": 0.04},
    "fx_option": PAIR | {"strike": 1.5, "option_type": "call"},
    "equity_forward": SHARE,
    "equity_option": SHARE | {"option_type": "put"},
    "total_return_swap": SHARE | TERM | {"start": LOAN["start"]},
    "swaption": SWAP | {"position": "buy", "exercise": "bermudan", "settlement": "physical"},
    "cds": BOUGHT | {"reference": "ISSUER", "spread": 0.01},
    "standard_cds": {"currency": "USD", "notional": 1e6, "direction": "buy", "reference": "ISSUER"}
    | {"spread": 0.01, "upfront": 0.02, "trade_date": str(TODAY), "maturity": "2028-06-20"},
    "inflation_swap": INFLATION | {"start": "2025-09-15"},
    "yoy_inflation_swap": INFLATION,
    "commodity_forward": COMMODITY | {"payment_lag": 5},
    "commodity_swap": COMMODITY | {"start": "2028-07-10", "payment_lag": 5},
    "legs": {"currency": "USD"},
    "legs_swaption": {"currency": "USD", "position": "buy", "settlement": "physical"}
    | {"exercise_dates": "2026-12-01;2027-06-01"},
}
"""A trade of each product, with nothing yet fixed. `test_booked_claims` varies their terms."""

PERIOD = {"direction": "receive", "currency": "USD", "end": "2028-03-15", "payment_date": END}
LEGS = [
    PERIOD | TERM | {"notional": 1e6, "start": "2027-09-15"},
    PERIOD | {"underlying": "IBM", "quantity": 1000},
    PERIOD | {"underlying": "GBPUSD", "quantity": 1e5, "direction": "pay"},
]
SWAP_LEGS = [
    LOAN | {"end": END, "direction": "pay", "fixed_rate": 0.04},
    LOAN | {"end": END, "direction": "receive"} | TERM,
]

every_product = pytest.mark.parametrize("product", ROWS)


def legs_of(trades):
    by_type = {"legs": LEGS, "legs_swaption": SWAP_LEGS}
    return [
        row | {"trade_id": own["trade_id"]}
        for own in trades
        for row in by_type.get(own["type"], [])
    ]


@cache
def simulated(product):
    row = trade(product, "T", END) | ROWS[product]
    row |= {"type": product, "trade_id": "T", "netting_set": "T"}
    market = [*BOOK.market, *credit("ISSUER", 0.1)]
    return on_paths(BOOK.but(trades=[row], legs=legs_of([row]), market=market))


def test_every_product_has_a_trade_here():
    assert ROWS.keys() == PRODUCTS.keys()


@pytest.mark.parametrize("product", PRODUCTS)
def test_every_product_has_a_row_in_the_manual(product):
    page = (Path(__file__).parents[3] / "docs" / "products.md").read_text("utf-8")
    first_cells = re.findall(r"^\| (\[`.*?) \|", page, re.MULTILINE)
    assert any(f"`{product}`" in cell for cell in first_cells)


def test_products_that_share_a_column_mean_the_same_by_it():
    meanings, alike = {}, {"positive": "number", "rate": "number"}
    alike |= {"commodity": "share", "price index": "index"}
    for column in (column for product in PRODUCTS.values() for column in product.columns):
        meaning = alike.get(column.kind, column.kind)
        assert meanings.setdefault(column.name, meaning) == meaning, column.name


def test_no_word_names_two_products():
    words = [word for name, product in PRODUCTS.items() for word in (name, *product.synonyms)]
    assert len(set(words)) == len(words)


@every_product
def test_once_an_amount_is_known_its_value_and_flow_are_that_amount_discounted(product):
    assert_known_amounts_are_discounted(*simulated(product))


@every_product
def test_a_claims_flows_so_far_and_its_value_average_to_its_value_today(product):
    assert_claims_average_to_today(*simulated(product))


def test_the_trades_here_and_their_booked_variants_make_every_kind_of_claim():
    def kinds(base):
        for each in base.__subclasses__():
            yield from [each.kind] if "kind" in vars(each) else []
            yield from kinds(each)

    jobs = [simulated(product)[0] for product in ROWS]
    jobs += [planned(booked.book_of(name)).job for name in (*booked.TRADES, *booked.ROWS)]
    jobs.append(ore_books.planned(ore_books.FRA).job)
    assert {family.kind for job in jobs for family in job.portfolio.families} == set(kinds(Claims))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_every_products_sensitivities_are_central_differences_of_reruns():
    """With and without margin, on quoted curves, calibrated volatilities and stochastic credit."""
    rows = [trade(p, p, END) | own | {"type": p, "trade_id": p} for p, own in ROWS.items()]
    trades = [
        copy
        for n, row in enumerate(rows)
        for name in (f"open {row['type']}", f"{n} under margin")
        for copy in in_set(name, [row])
    ]
    market = [row for row in BOOK.market if row["name"] not in ("SAP", "USD", "ACME")]
    market += quotes("ois", "USD-SOFR", {"1Y": 0.043, "3Y": 0.04})
    market += quotes("swap", "USD-LIBOR-6M", {"1Y": 0.046, "3Y": 0.042})
    market += quotes("swaption_vol", "USD", {"6Mx2Y": 0.012, "18Mx1Y": 0.014})
    market += quotes("cds", "ACME", {"1Y": 0.012, "3Y": 0.02}) + quotes("recovery", "ACME", 0.4)
    market += credit("ISSUER", {"1Y": 0.05, "3Y": 0.06})
    models = {name: model for name, model in BOOK.models.items() if "SAP" not in name} | {
        "rates.USD": hull_white(0.1, "calibrate"),
        "rates.GBP": hull_white(0.05, {"9M": 0.01, "5Y": 0.012}),
        "credit.ISSUER": CIR,
        "credit.ACME": CIR | {"initial": 0.01, "long_term": 0.015},
    }
    correlations = {
        pair: value for pair, value in BOOK.correlations.items() if "equity:SAP" not in pair
    }
    book = BOOK.but(
        trades=trades,
        legs=legs_of(trades),
        netting_sets=[margin(f"{n} under margin", mpor_days=14) for n in range(len(rows))],
        market=market,
        models=models,
        correlations=correlations | {("credit:ACME", "rates:USD"): 0.3},
        settings={"simulation.paths": 1024},
    )
    modelled = ("rates", "fx", "equity", "credit", "inflation")
    kinds = {"credit", "rates", "fx", "equity", "dividend", "recovery", "inflation", "commodity"}
    kinds |= {"swaption_vol", "volatility_piece", *(f"{kind} volatility" for kind in modelled)}
    assert assert_slopes_are_central_differences(book.run(), kinds) == kinds
