"""What must hold for every product in `PRODUCTS`, and for every kind of claim that it makes."""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.books import TODAY, credit, hull_white, in_set, margin, quotes, trade
from tests.central_differences import assert_slopes_are_central_differences
from tests.pricing.products.option_books import BOOK, CIR, CORRELATIONS, on_share
from xvacube.data.book import BookSource, load_book
from xvacube.pipeline.planning.plan import plan_run
from xvacube.pricing.claims.amounts import AmountClaims
from xvacube.pricing.claims.claim import Claims, TabulatedClaims
from xvacube.pricing.products import PRODUCTS
from xvacube.pricing.simulation.paths import Paths, merge_observations
from xvacube.pricing.simulation.references import References
from xvacube.pricing.simulation.timeline import Timeline

END = "2028-09-15"
LOAN = {"currency": "USD", "notional": 1e6, "start": "2026-09-15"}
PAYER, BOUGHT = LOAN | {"direction": "payer"}, LOAN | {"direction": "buy"}
TERM = {"index": "USD-LIBOR-6M"}
SWAP = PAYER | TERM | {"fixed_rate": 0.04}
PAIR = {"currency": "GBP", "notional": 1e6, "direction": "buy", "other_currency": "USD"}
SHARE = on_share("", "", END, "USD")

ROWS = {
    "swap": SWAP,
    "ois": SWAP | {"index": "USD-SOFR"},
    "basis_swap": PAYER | TERM | {"other_index": "USD-SOFR"},
    "fra": SWAP | {"start": "2028-03-15"},
    "bond": BOUGHT | {"fixed_rate": 0.04},
    "frn": BOUGHT | TERM,
    "cross_currency_swap": PAYER | TERM | {"other_currency": "EUR", "other_notional": 8e5},
    "fx_forward": PAIR | {"strike": 1.5},
    "cap": BOUGHT | TERM | {"strike": 0.045},
    "floor": BOUGHT | TERM | {"strike": 0.045},
    "fx_option": PAIR | {"strike": 1.5, "option_type": "call"},
    "equity_forward": SHARE,
    "equity_option": SHARE | {"option_type": "put"},
    "total_return_swap": SHARE | TERM | {"start": LOAN["start"]},
    "swaption": SWAP | {"position": "buy", "exercise": "bermudan", "settlement": "physical"},
    "cds": BOUGHT | {"reference": "ISSUER", "spread": 0.01},
}
"""A trade of each product that makes every kind of claim that the product can, none yet fixed."""

every_product = pytest.mark.parametrize("product", ROWS)
COARSE = Timeline(np.arange(0, 900, 140), paid=False)
FLOAT32 = {"rtol": 1e-5, "atol": 1e-6}


@cache
def simulated(product):
    """The product's job on a timeline with every day that matters to it, and a block of paths."""
    row = trade(product, "T", END) | ROWS[product]
    row |= {"type": product, "trade_id": "T", "netting_set": "T"}
    market = [*BOOK.market, *credit("ISSUER", 0.1)]
    book = BOOK.but(trades=[row], market=market, correlations=CORRELATIONS)
    given = book.simulation(paths=1024).arguments()
    tables = {name: table for name, table in given.items() if isinstance(table, pd.DataFrame)}
    job = plan_run(load_book(BookSource(None, **tables), TODAY, given["settings"])).job
    portfolio, economy = job.portfolio, job.economy
    events = [days for f in portfolio.families for days in (f.known, f.pay, f.pay - 20)]
    job = replace(job, timeline=Timeline(np.unique(np.concatenate([COARSE.days, *events])), False))
    days = job.timeline.days
    series = [*economy.factors, *(f"discount:{currency}" for currency in economy.rates)]
    fixings = merge_observations(portfolio.observations(t, economy) for t in (job.timeline, COARSE))
    return job, Paths(
        job.sampling.paths,
        job.simulate(0, dict.fromkeys(series, days)),
        job.simulate(0, fixings),
        References(economy, job.sampling, 0, days, portfolio.references),
    )


def each_claim(job, kind=object):
    for family in job.portfolio.families:
        if isinstance(family, kind):
            yield from ((family, np.array([row])) for row in range(len(family)))


def discounted_amount(family, which, day, economy, paths):
    """By definition: the amount times the bond, on that day or else on the day it is known."""
    seen, currency = max(day, int(family.known[which][0])), family.currency
    state = paths.nodes.at(f"rates:{currency}", seen)
    worth = economy.rates[currency].bonds(seen, family.pay[which], state)
    worth = worth * family.amounts(which, economy, paths.fixings)
    then, now = (economy.deflator(paths.nodes, currency, when) for when in (seen, day))
    return worth * then / now


def value(family, which, date, job, paths):
    """A claim's value as a revaluation finds it: live, from its table, or from its ladder."""
    economy, day = job.economy, int(job.timeline.days[date])
    states = paths.nodes.at(f"rates:{family.currency}", day)
    if day >= family.live[which][0]:
        return family.value_rows(which, economy, job.timeline)(which, date, paths)
    if isinstance(family, TabulatedClaims):
        return family.tabulate(which, day, economy, states.astype(float))
    bonds = economy.rates[family.currency].bonds
    rungs = family.ladder(economy)
    return sum(size[which] * bonds(day, end[which], states) for end, size, _ in rungs)


def assert_averages_to_today(family, which, deflated, job):
    """Hundreds of means are compared, so a sound one may fail once in a million times."""
    sampling, economy = job.sampling, job.economy
    sums = sampling.sums(np.ravel(deflated) / economy.spot(family.currency))
    today = family.present_values(economy)[which][0]
    allowed = stats.t.isf(0.5e-6, sampling.degrees_of_freedom) * sampling.standard_error(sums)
    allowed += FLOAT32["atol"] + FLOAT32["rtol"] * abs(today)
    assert abs(sampling.mean(sums) - today) <= allowed, (family.kind, which)


def test_every_product_has_a_trade_here():
    assert ROWS.keys() == PRODUCTS.keys()


@pytest.mark.parametrize("product", PRODUCTS)
def test_every_product_has_a_row_in_the_manual(product):
    page = (Path(__file__).parents[3] / "docs" / "products.md").read_text("utf-8")
    first_cells = re.findall(r"^\| (\[`.*?) \|", page, re.MULTILINE)
    assert any(f"`{product}`" in cell for cell in first_cells)


def test_products_that_share_a_column_mean_the_same_by_it():
    meanings = {}
    for column in (column for product in PRODUCTS.values() for column in product.columns):
        meaning = "number" if column.kind in ("positive", "rate") else column.kind
        assert meanings.setdefault(column.name, meaning) == meaning, column.name


def test_no_word_names_two_products():
    words = [word for name, product in PRODUCTS.items() for word in (name, *product.synonyms)]
    assert len(set(words)) == len(words)


@every_product
def test_once_an_amount_is_known_its_value_and_flow_are_that_amount_discounted(product):
    job, paths = simulated(product)
    economy, days = job.economy, job.timeline.days
    for family, which in each_claim(job, AmountClaims):
        for date in np.flatnonzero((family.known[which] <= days) & (days <= family.pay[which])):
            day = int(days[date])
            expected = discounted_amount(family, which, day, economy, paths)
            rounding = {"rtol": FLOAT32["rtol"], "atol": FLOAT32["atol"] * max(1, expected.max())}
            for found in (
                value(family, which, date, job, paths),
                family.values(which, day, economy, paths),
            ):
                np.testing.assert_allclose(found, expected, **rounding, err_msg=family.kind)
        for timeline in (job.timeline, COARSE):
            date = int(timeline.buckets(family.pay[which])[0])
            found = family.flow_rows(which, economy, timeline)(which, date, paths)
            expected = discounted_amount(family, which, int(timeline.days[date]), economy, paths)
            np.testing.assert_allclose(found, expected, **rounding, err_msg=family.kind)


@every_product
def test_a_claims_flows_so_far_and_its_value_average_to_its_value_today(product):
    """On every date. This is what ties a value to its amount before that is known."""
    job, paths = simulated(product)
    economy, timeline = job.economy, job.timeline
    for family, which in each_claim(job):
        first, last = (timeline.buckets(days[which])[0] for days in (family.first_pay, family.pay))
        flows, paid = family.flow_rows(which, economy, timeline), 0.0
        for date in range(last + 1):
            deflator = economy.deflator(paths.nodes, family.currency, int(timeline.days[date]))
            worth = deflator * value(family, which, date, job, paths)
            assert_averages_to_today(family, which, paid + worth, job)
            if date >= first:
                paid = paid + deflator * flows(which, date, paths)
        assert_averages_to_today(family, which, paid, job)


def test_the_trades_here_make_every_kind_of_claim():
    def kinds(base):
        for each in base.__subclasses__():
            yield from [each.kind] if "kind" in vars(each) else []
            yield from kinds(each)

    made = {family.kind for product in ROWS for family in simulated(product)[0].portfolio.families}
    assert made == set(kinds(Claims))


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
    correlations = {pair: value for pair, value in CORRELATIONS.items() if "equity:SAP" not in pair}
    book = BOOK.but(
        trades=trades,
        netting_sets=[margin(f"{n} under margin", mpor_days=14) for n in range(len(rows))],
        market=market,
        models=models,
        correlations=correlations | {("credit:ACME", "rates:USD"): 0.3},
        settings={"simulation.paths": 1024},
    )
    kinds = assert_slopes_are_central_differences(book.run())
    volatilities = {f"{kind} volatility" for kind in ("rates", "fx", "equity", "credit")}
    quoted = {"credit", "rates", "fx", "equity", "dividend", "recovery", "swaption_vol"}
    assert kinds == {*quoted, *volatilities, "volatility_piece"}
