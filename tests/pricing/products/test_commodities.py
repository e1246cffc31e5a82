"""Commodity forwards and swaps against day-by-day sums, Black's formula and quadrature."""

import math
from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import norm

from tests.books import TODAY, errors_allowed, profile, quotes
from tests.oracles.gaussian_loadings import covariance, integrated
from tests.oracles.hull_white import ql_date
from tests.pricing.products.claim_checks import (
    assert_claims_average_to_today,
    assert_known_amounts_are_discounted,
    on_paths,
    planned,
)
from tests.pricing.products.indexed_books import (
    BOOK,
    CONTRACTS,
    CORRELATIONS,
    OIL,
    PRICES,
    fixings,
    on_commodity,
)
from tests.pricing.products.option_books import CURVES, HULL_WHITE, SPOTS, day_of, refusal

LONDON = ql.UnitedKingdom()
APART = BOOK.but(correlations={})
FORWARD = on_commodity("commodity_forward", "T", "2028-09-21")
SWAP = on_commodity("commodity_swap", "T", "2026-10-14", start="2026-05-01", payment_lag=5)


def value(row, book=APART):
    """In dollars."""
    return planned(book.but(trades=[row])).npv[0] / SPOTS["USD"]


def price_on(day):
    return PRICES.get(day) or next(price for last, price in CONTRACTS.items() if last >= day)


def test_a_forward_takes_the_first_contract_that_still_trades():
    for maturity, contract in (("2028-09-20", 9), ("2028-09-21", 10)):
        expected = (
            1000 * (CONTRACTS[date(2028, contract, 20)] - 70) * CURVES["USD"](day_of(maturity))
        )
        assert value(FORWARD | {"maturity": maturity}) == pytest.approx(expected, rel=1e-10)


def test_a_swap_is_the_sum_of_its_unpaid_months():
    """May is paid, June is nearly fixed, and October is cut short."""
    expected = 0.0
    for month in range(6, 11):
        first = ql.Date(1, month, 2026)
        days = LONDON.businessDayList(first, min(ql.Date.endOfMonth(first), ql.Date(14, 10, 2026)))
        mean = np.mean([price_on(day.to_date()) for day in days])
        expected += (
            1000
            * (mean - 70)
            * CURVES["USD"](LONDON.advance(days[-1], 5, ql.Days) - ql_date(TODAY))
        )
    assert value(SWAP) == pytest.approx(expected, rel=1e-10)
    today = APART.but(fixings=[*BOOK.fixings, *fixings("OIL", {TODAY: price_on(TODAY) + 22})])
    assert value(SWAP, today) - expected == pytest.approx(1000 * CURVES["USD"](7), rel=1e-8)


def test_a_trade_lives_until_it_is_paid():
    row = FORWARD | {"maturity": "2026-06-26", "payment_lag": 5, "direction": "sell"}
    assert value(row) == pytest.approx(1000 * (70 - PRICES[date(2026, 6, 26)]) * CURVES["USD"](3))


def test_a_forward_is_below_its_futures_price_where_that_rises_with_rates():
    fix, pay, expiry = (day_of(d) / 365 for d in ("2028-09-21", "2028-11-02", "2028-10-20"))
    decay, volatility = OIL["mean_reversion"], OIL["volatility"]
    futures = {"commodity:OIL": lambda u: volatility * np.exp(-decay * (expiry - u))}
    rates = {"rates:USD": integrated(HULL_WHITE["USD"], pay)}
    gap = math.expm1(-covariance(futures, rates, CORRELATIONS, [0, fix]))
    row = FORWARD | {"payment_lag": 30}
    expected = 1000 * CONTRACTS[date(2028, 10, 20)] * gap * CURVES["USD"](pay * 365)
    assert value(row, BOOK) - value(row) == pytest.approx(expected, rel=1e-5)


def test_exposure_is_blacks_formula_on_a_contract_that_is_calm_while_far():
    models = BOOK.models | {"rates.USD": {"model": "deterministic"}}
    results = APART.but(trades=[FORWARD], models=models).simulation(grid="1Y:3Y").run()
    found, decay = profile(results, "T").loc["2027-06-30"], OIL["mean_reversion"]
    deviation = OIL["volatility"] * math.exp(-decay * (day_of("2028-10-20") / 365 - 1))
    deviation *= math.sqrt(-math.expm1(-2 * decay) / (2 * decay))
    d = math.log((forward := CONTRACTS[date(2028, 10, 20)]) / 70) / deviation + deviation / 2
    call = forward * norm.cdf(d) - 70 * norm.cdf(d - deviation)
    expected = 1000 * call * CURVES["USD"](day_of("2028-09-21")) * SPOTS["USD"]
    allowed = errors_allowed(results) * found["discounted_epe_se"]
    assert found["discounted_epe"] == pytest.approx(expected, abs=allowed)


def test_a_running_swap_has_one_claim_a_month_and_is_a_martingale():
    job, paths = on_paths(BOOK.but(trades=[SWAP]))
    assert {own.kind: len(own) for own in job.portfolio.families}["commodity price"] == 5
    assert_known_amounts_are_discounted(job, paths)
    assert_claims_average_to_today(job, paths)


@pytest.mark.parametrize(
    ("rows", "files", "message"),
    [
        (
            [FORWARD | {"maturity": "2028-12-21"}],
            {},
            "after 2028-12-20, when its last contract ends",
        ),
        ([FORWARD | {"strike": -3}], {}, "-3 is not positive"),
        ([FORWARD | {"underlying": "GAS"}], {}, "'GAS' has no futures price"),
        ([FORWARD | {"underlying": "GAS"}], {}, "commodity:GAS has no model"),
        ([FORWARD, SWAP | {"trade_id": "U", "currency": "EUR"}], {}, "is traded in EUR here"),
        (
            [SWAP | {"start": "2026-10-10", "maturity": "2026-10-11"}],
            {},
            "none of its days is open",
        ),
        ([SWAP], {"fixings": []}, "needs the OIL fixing of 2026-06-01, and more up to 2026-06-29"),
        (
            [SWAP],
            {"fixings": fixings("OIL", PRICES | {date(2026, 6, 22): -37.63})},
            "is not positive",
        ),
        (
            [FORWARD],
            {"market": BOOK.market + quotes("commodity", "OIL", {"2026-07-01": -37.63})},
            "-37.63 is not positive",
        ),
    ],
)
def test_what_cannot_be_valued_is_refused(rows, files, message):
    assert message in refusal(rows, BOOK.but(**files))


def test_a_month_of_a_few_days_and_a_far_strike_are_warned_of():
    row = SWAP | {"maturity": "2026-10-01", "strike": 7000}
    said = " ".join(planned(BOOK.but(trades=[row])).warnings)
    assert "its month from 2026-10-01 to 2026-10-01 counts for a whole quantity" in said
    assert "is struck at 7000, far from today's price" in said


def test_skipping_leaves_out_only_the_trades_on_a_commodity_with_no_quotes():
    rows = [FORWARD, FORWARD | {"trade_id": "U", "underlying": "GAS"}]
    book = planned(BOOK.but(trades=rows, settings={"inputs.skip_invalid": True})).book
    assert book.skipped["trade_id"].tolist() == ["U"]
