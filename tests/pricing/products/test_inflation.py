"""Inflation swaps against QuantLib's index, hand-built curves and Jarrow-Yildirim by quadrature."""

import math
from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import norm

from tests.books import TODAY, errors_allowed, profile, quotes
from tests.oracles.gaussian_loadings import combined, covariance, integrated
from tests.oracles.hull_white import ql_date
from tests.pricing.products.claim_checks import (
    assert_claims_average_to_today,
    assert_known_amounts_are_discounted,
    on_paths,
    planned,
)
from tests.pricing.products.indexed_books import (
    BOOK,
    BREAK_EVENS,
    CORRELATIONS,
    INDICES,
    INFLATION,
    LEVELS,
    MONTHS,
    SEASONS,
    fixings,
    on_index,
)
from tests.pricing.products.option_books import CURVES, HULL_WHITE, SPOTS, day_of, refusal

SPOT = date(2026, 7, 2)
STILL = BOOK.but(
    models=BOOK.models
    | {f"rates.{currency}": {"model": "deterministic"} for currency in HULL_WHITE}
    | {f"inflation.{index}": {"volatility": 0.0} for index in INDICES},
    correlations={},
    conventions={},
)


def value(row, book=STILL):
    """In the trade's own currency."""
    return planned(book.but(trades=[row])).npv[0] / SPOTS[row["currency"]]


def euro_level(year, month):
    """By hand: the quotes fix each April, and the trend is linear from the last published May."""
    if (first := date(year, month, 1)) in LEVELS:
        return LEVELS[first]
    base, last = LEVELS[date(2026, 4, 1)] / SEASONS["Apr"], LEVELS[date(2026, 5, 1)]
    years = [int(tenor[:-1]) for tenor in BREAK_EVENS]
    trend = [base * (1 + rate) ** n for n, rate in zip(years, BREAK_EVENS.values(), strict=True)]
    months, logs = [1, *(12 * n for n in years)], np.log([last / SEASONS["May"], *trend])
    at = 12 * (year - 2026) + month - 4
    return math.exp(np.interp(at, months, logs)) * SEASONS[MONTHS[month - 1]]


@pytest.mark.parametrize("index", INDICES)
@pytest.mark.parametrize("tenor", BREAK_EVENS)
def test_a_quoted_swap_is_worth_nothing_under_any_model(index, tenor):
    """With stochastic rates, a few days' convexity is left, as payment days are rolled."""
    end = SPOT.replace(year=SPOT.year + int(tenor[:-1]))
    row = on_index("inflation_swap", "T", str(SPOT), str(end), index, fixed_rate=BREAK_EVENS[tenor])
    assert value(row) == pytest.approx(0, abs=1e-5)
    assert value(row, BOOK.but(conventions={})) == pytest.approx(0, abs=3e-5 * row["notional"])


def test_a_seasoned_swap_takes_its_own_months_and_pays_on_the_rolled_day():
    row = on_index("inflation_swap", "T", "2024-11-17", "2029-11-17", direction="receiver")
    gain = 1.025**5 - euro_level(2029, 8) / euro_level(2024, 8)
    assert value(row) == pytest.approx(1e7 * gain * CURVES["EUR"](day_of("2029-11-19")), rel=1e-9)
    gain = 1.025**5 - euro_level(2029, 3) / euro_level(2024, 3)
    expected = 1e7 * gain * CURVES["EUR"](day_of("2029-11-16"))
    own = {"observation_lag": "8M", "business_day": "preceding"}
    assert value(row | own) == pytest.approx(expected, rel=1e-9)


def test_each_year_is_interpolated_as_in_quantlib():
    """QuantLib is given the hand-built levels as fixings. The first period is a stub."""
    ql.Settings.instance().evaluationDate, index = ql.Date(1, 1, 2035), ql.EUHICPXT()
    try:
        for year, month in np.ndindex(8, 12):
            index.addFixing(ql.Date(1, month + 1, 2024 + year), euro_level(2024 + year, month + 1))
        days = ["2026-02-10", *(f"{year}-08-20" for year in range(2026, 2031))]
        lagged = (
            ql.CPI.laggedFixing(index, ql_date(d), ql.Period("3M"), ql.CPI.Linear) for d in days
        )
        levels = np.array(list(lagged))
    finally:
        index.clearFixings()
        ql.Settings.instance().evaluationDate = ql_date(TODAY)
    pays = [ql.TARGET().adjust(ql_date(day)) - ql_date(TODAY) for day in days[1:]]
    gains = levels[1:] / levels[:-1] - 1.025 ** np.array([190 / 360, 1, 1, 1, 1])
    row = on_index("yoy_inflation_swap", "T", days[0], days[-1], interpolation="linear")
    assert value(row) == pytest.approx(1e7 * gains @ [*map(CURVES["EUR"], pays)], rel=1e-8)


def test_a_years_convexity_is_that_of_the_model_by_quadrature():
    """The mean of exp(L) for payment on p goes with exp(Var(L - I(p)) / 2 - Var I(p) / 2)."""
    real = INFLATION["mean_reversion"], INFLATION["real_volatility"]
    fixes = np.array([day_of("2034-05-15"), day_of("2035-05-15")]) / 365
    pay, delay = day_of("2035-07-02") / 365, 48 / 365

    def nominal(end):
        return {"rates:EUR": integrated(HULL_WHITE["EUR"], end)}

    def level(end):
        own = {"inflation:EUR-HICPXT": lambda u: INFLATION["volatility"] * (u < end)}
        return combined(
            (1, own), (1, nominal(end)), (-1, {"real:EUR-HICPXT": integrated(real, end)})
        )

    def log_mean(quantity, paid):
        both, breaks = combined((1, quantity), (-1, nominal(paid))), [0, *fixes, paid]
        variances = (covariance(own, own, CORRELATIONS, breaks) for own in (both, nominal(paid)))
        return (next(variances) - next(variances)) / 2

    first, last = map(level, fixes)
    convexity = log_mean(combined((1, last), (-1, first)), pay)
    convexity += log_mean(first, fixes[0] + delay) - log_mean(last, fixes[1] + delay)
    row = on_index("yoy_inflation_swap", "T", "2034-07-02", "2035-07-02")
    worth = 1e7 * euro_level(2035, 4) / euro_level(2034, 4) * CURVES["EUR"](pay * 365)
    found = value(row, BOOK.but(conventions={})) - value(row)
    assert abs(convexity) > 1e-3
    assert found == pytest.approx(worth * math.expm1(convexity), rel=2e-3)


def test_exposure_is_blacks_formula_on_the_index():
    row = on_index("inflation_swap", "T", str(SPOT), "2031-07-02", fixed_rate=0.023)
    models = STILL.models | {"inflation.EUR-HICPXT": {"volatility": 0.015}}
    results = STILL.but(trades=[row], models=models).simulation(grid="1Y:6Y").run()
    found, deviation = profile(results, "T").loc["2029-06-30"], 0.015 * math.sqrt(1096 / 365)
    forward, strike = 1.022**5, 1.023**5
    d = math.log(forward / strike) / deviation + deviation / 2
    call = forward * norm.cdf(d) - strike * norm.cdf(d - deviation)
    expected = 1e7 * call * CURVES["EUR"](day_of("2031-07-02"))
    allowed = errors_allowed(results) * found["discounted_epe_se"]
    assert found["discounted_epe"] == pytest.approx(expected, abs=allowed)


def test_long_swaps_are_martingales_in_a_foreign_currency():
    rows = [
        on_index(
            "inflation_swap", "ZERO", "2024-09-20", "2041-09-20", "USD-CPI", observation_lag="8M"
        ),
        on_index("yoy_inflation_swap", "YEARS", "2039-09-20", "2041-09-20", "USD-CPI"),
        on_index("yoy_inflation_swap", "BEGUN", "2026-08-20", "2027-08-20", "USD-CPI"),
    ]
    simulated = on_paths(BOOK.but(trades=rows))
    assert_known_amounts_are_discounted(*simulated)
    assert_claims_average_to_today(*simulated)


def test_a_level_counts_from_the_15th_of_the_next_month():
    row = on_index("inflation_swap", "T", "2025-09-15", "2026-09-15")
    early = STILL.but(fixings=[*STILL.fixings, *fixings("EUR-HICPXT", {date(2026, 6, 1): 130})])
    assert value(row, early) == value(row)


def test_a_level_that_is_a_few_days_late_is_forecast():
    """May's is due on 15 June. Without it the trend runs from April."""
    row = on_index("inflation_swap", "T", "2025-08-14", "2026-08-14")
    late = BOOK.but(
        fixings=[own for own in BOOK.fixings if own["date"] != "2026-05-01"], conventions={}
    )
    may = LEVELS[date(2026, 4, 1)] * 1.03 ** (1 / 12) * SEASONS["May"] / SEASONS["Apr"]
    gain = may / LEVELS[date(2025, 5, 1)] - 1.025
    assert value(row, late) == pytest.approx(1e7 * gain * CURVES["EUR"](45), rel=1e-8)
    assert_known_amounts_are_discounted(*on_paths(late.but(trades=[row])))


def without(rows, **cells):
    return [row for row in rows if not cells.items() <= row.items()]


SWAP = on_index("inflation_swap", "T", "2024-11-14", "2029-11-14")


@pytest.mark.parametrize(
    ("terms", "files", "message"),
    [
        ({"index": "EUR-ESTR"}, {}, "'EUR-ESTR' is not a known price index"),
        ({"currency": "USD"}, {}, "EUR-HICPXT is an index of EUR, and a quanto is not supported"),
        ({"observation_lag": "3W"}, {}, "'3W' is not an observation lag"),
        ({"observation_lag": "1M"}, {}, "paid before the level that it needs is published"),
        ({"start": "2023-11-14"}, {}, "needs the EUR-HICPXT fixing of 2023-08-01"),
        (
            {},
            {"fixings": without(BOOK.fixings, date="2026-04-01")},
            "the curve of EUR-HICPXT needs its fixing of 2026-04-01",
        ),
        ({}, {"market": without(BOOK.market, kind="inflation_swap")}, "has no inflation curve"),
        (
            {},
            {"market": BOOK.market + quotes("inflation_swap", "EUR-HICPXT", {"2027-07-20": 0.03})},
            "this swap's last month, 2027-04, is also that of row",
        ),
        (
            {},
            {"market": BOOK.market + quotes("inflation_swap", "EUR-HICPXT", {"1M": 0.03})},
            "this swap's last month, 2026-05, is already published",
        ),
        (
            {},
            {"market": BOOK.market + quotes("seasonality", "EUR-HICP", {"Jan": 0.99})},
            "'EUR-HICP' is not a known price index",
        ),
        (
            {},
            {
                "models": {k: v for k, v in BOOK.models.items() if "HICP" not in k},
                "correlations": {},
            },
            "inflation:EUR-HICPXT has no model",
        ),
    ],
)
def test_what_cannot_be_valued_is_refused(terms, files, message):
    assert message in refusal([SWAP | terms], BOOK.but(**files))


def test_doubtful_input_is_warned_of():
    rolled = on_index("yoy_inflation_swap", "T", str(SPOT), str(date(2033, 7, 2) + timedelta(2)))
    rebased = [own | {"value": 80} if own["date"] == "2024-01-01" else own for own in BOOK.fixings]
    models = BOOK.models | {"inflation.EUR-HICPXT": {"volatility": 0.1}}
    said = " ".join(planned(BOOK.but(trades=[rolled], fixings=rebased, models=models)).warnings)
    assert "its first period, up to 2026-07-04, is only a few days long" in said
    assert "EUR-HICPXT moves from 80 in 2024-01" in said
    assert "0.1 is read as 1,000 basis points a year" in said
    assert "real:EUR-HICPXT has no real_volatility" in said
