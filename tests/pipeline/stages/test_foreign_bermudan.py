"""A dollar Bermudan in a euro book, margined in dollars, with a correlated CIR++ counterparty.

The reference is a lattice for the option and a plain Euler simulation for everything else.
"""

from datetime import date
from itertools import pairwise

import numpy as np
import pytest

from tests import books
from tests.books import TODAY, Book, credit, margin
from tests.oracles.hull_white import Curve, HullWhite
from tests.oracles.pathwise import called
from tests.pipeline.stages.mixed_books import DOLLAR, FLAT, RATE, cir

pytestmark = pytest.mark.slow

EURO = HullWhite(Curve(TODAY, {"1Y": RATE}), 0.03, 0.008)
USD = HullWhite(Curve(TODAY, {"1Y": 0.04}), 0.05, 0.015)
SPOT, FX_VOLATILITY, HAZARD, OWN_HAZARD = 0.9, 0.25, 0.06, 0.02
LEVEL, REVERSION, VOLATILITY = 0.05, 0.5, 0.2
NOTIONAL, STRIKE, THRESHOLDS, PERIOD = 1e7, 0.04, (2e5, 5e4), 14
RESETS = [(date(year, 5, 10) - TODAY).days for year in range(2027, 2031)]
FACTORS = ["rates:EUR", "rates:USD", "fx:USD", "credit:ACME"]
CORRELATIONS = np.array(
    [[1, 0.4, 0.2, 0.2], [0.4, 1, 0.6, 0.7], [0.2, 0.6, 1, 0.5], [0.2, 0.7, 0.5, 1]]
)
OPTION = books.swap(
    "B", "2030-05-10", type="swaption", currency="USD", start="2027-05-10", fixed_rate=STRIKE
) | {"position": "buy", "exercise": "bermudan", "settlement": "physical", "index": "USD-LIBOR-6M"}
BOOK = Book(
    [trade for name in ("CSA", "OPEN", "FULL") for trade in books.in_set(name, [OPTION])],
    [margin("CSA", *THRESHOLDS, mpor_days=PERIOD, collateral_currency="USD"), margin("FULL")],
    FLAT + DOLLAR + credit("ACME", HAZARD) + credit("BANK", OWN_HAZARD),
    models={
        "rates.EUR": books.hull_white(EURO.mean_reversion, EURO.volatility),
        "rates.USD": books.hull_white(USD.mean_reversion, USD.volatility),
        "fx.USD": {"volatility": FX_VOLATILITY},
        "credit.ACME": cir("cir++", LEVEL, VOLATILITY, REVERSION),
    },
    conventions={"USD": books.PLAIN_CONVENTIONS | {"float_frequency": "1Y"}},
    correlations={
        (FACTORS[a], FACTORS[b]): CORRELATIONS[a, b] for a in range(4) for b in range(a + 1, 4)
    },
).simulation(paths=4096, grid="2M:4Y")
STATES = np.linspace(-0.2, 0.2, 801)


def swap_value(day, state, floating):
    """The payer's flows after `day`, where `floating` is the floating leg with its principal."""
    fixed = sum(STRIKE * USD.bond(day, pay, state) for pay in RESETS[1:] if pay > day)
    return NOTIONAL * (floating - fixed - USD.bond(day, RESETS[-1], state))


def rolled_back(values, day, later):
    """On STATES: what `values` on the day `later` are worth on `day`."""
    gaps = STATES - USD.forward_mean(later - day, STATES)[:, None]
    density = np.exp(-(gaps**2) / (2 * USD.state_variance(later - day)))
    return USD.bond(day, later, STATES) * (density @ values) / density.sum(axis=1)


def option_tables():
    """By exercise day, on STATES: the value of waiting, and of the better choice."""
    waiting, best = {RESETS[-2]: 0 * STATES}, {}
    for before, day in reversed(list(pairwise([0, *RESETS[:-1]]))):
        best[day] = np.maximum(waiting[day], swap_value(day, STATES, 1.0))
        waiting[before] = rolled_back(best[day], before, day)
    return waiting, best


def euler_paths(days, paths):
    """By day: the dollar state, the euro discount factor, X, the dollar account and survival."""
    stream, root = np.random.default_rng(1), np.linalg.cholesky(CORRELATIONS)
    (euro, usd, fx_shocks), sums = np.zeros((2, 3, paths))
    hazard, found = np.full(paths, LEVEL), {}
    quanto = CORRELATIONS[1, 2] * USD.volatility * FX_VOLATILITY
    steps = sorted({*days, *range(0, max(days), 7)})
    for before, day in pairwise([0, *steps]):
        dt, t = (day - before) / 365, day / 365
        dw = np.sqrt(dt) * root @ stream.standard_normal((4, paths))
        old = euro, usd, hazard
        euro = euro - EURO.mean_reversion * euro * dt + EURO.volatility * dw[0]
        usd = usd - (USD.mean_reversion * usd + quanto) * dt + USD.volatility * dw[1]
        fx_shocks = fx_shocks + dw[2]
        hazard = abs(hazard + REVERSION * (LEVEL - hazard) * dt + VOLATILITY * hazard**0.5 * dw[3])
        sums += np.add(old, (euro, usd, hazard)) * dt / 2
        euro_sum, usd_sum, hazard_sum = sums
        if day in days:
            discount = EURO.curve(day) * np.exp(-euro_sum - EURO.integral_variance(day) / 2)
            account = np.exp(usd_sum + USD.integral_variance(day) / 2) / USD.curve(day)
            noise = np.exp(FX_VOLATILITY * fx_shocks - FX_VOLATILITY**2 * t / 2)
            alive = np.exp(-hazard_sum)
            alive *= np.exp(-HAZARD * t) / alive.mean()
            found[day] = usd, discount, SPOT * noise / (account * discount), account, alive
    return found


def dollar_values(market):
    waiting, best = option_tables()
    values, exercised, owed = {}, np.zeros(len(market[0][0]), bool), 0.0
    for day, (state, *_) in market.items():
        following = min((reset for reset in RESETS if reset > day), default=None)
        if following is None:
            values[day] = 0 * state
        elif day in RESETS:
            exercised |= swap_value(day, state, 1.0) > np.interp(state, STATES, waiting[day])
            owed = 1 / USD.bond(day, following, state)
        else:
            table = rolled_back(best.get(following, 0 * STATES), day, following)
            swap = swap_value(day, state, owed * USD.bond(day, following, state))
            values[day] = np.where(exercised, swap, np.interp(state, STATES, table))
    return values


def losses_by_path(grid, paths=32768):
    """By set and figure, as [path]."""
    market = euler_paths({*grid, *RESETS, *np.maximum(grid - PERIOD, 0)}, paths)
    values = dollar_values(market)
    losses = {(name, figure): 0.0 for name in ("CSA", "OPEN") for figure in ("cva", "dva")}
    for before, day in pairwise(grid):
        _, discount, fx, account, alive = market[day]
        _, _, fx_then, account_then, _ = market[day - PERIOD]
        held = called(fx_then * values[day - PERIOD], *THRESHOLDS)
        held = held * fx * account / (fx_then * account_then)
        own = np.exp(-OWN_HAZARD * before / 365) - np.exp(-OWN_HAZARD * day / 365)
        for name, exposure in (("OPEN", fx * values[day]), ("CSA", fx * values[day] - held)):
            lost = 0.6 * discount * exposure
            losses[name, "cva"] += np.maximum(lost, 0) * (market[before][4] - alive)
            losses[name, "dva"] += np.maximum(-lost, 0) * own
    return losses


@pytest.fixture(scope="module")
def results():
    return BOOK.run()


def test_the_value_is_the_lattices(results):
    expected = SPOT * np.interp(0.0, STATES, option_tables()[0][0])
    assert books.npv(results)["CSA_B"] == pytest.approx(expected, rel=1e-3)
    assert results.manifest["checks"]["martingale"]["passed"]


def test_cva_and_dva_are_those_of_a_plain_simulation(results):
    grid = books.grid_days(results)
    for (name, figure), losses in losses_by_path(grid[grid <= RESETS[-1] + PERIOD]).items():
        row = books.xva(results).loc[name]
        own = books.errors_allowed(results) * row[f"{figure}_se"]
        allowed = np.hypot(own, 4 * losses.std() / np.sqrt(len(losses)))
        assert row[figure] == pytest.approx(losses.mean(), abs=allowed)


def test_full_margin_with_no_margin_period_leaves_no_cva(results):
    table = books.xva(results)
    assert table.loc["FULL", ["cva", "dva"]].max() < 1e-6 * table.loc["OPEN", "cva"]


def test_uncorrelated_credit_factorises(results):
    market = {pair: v for pair, v in BOOK.correlations.items() if "credit:ACME" not in pair}
    apart = BOOK.but(correlations=market).run()
    for name in ("CSA", "OPEN"):
        profile, row = books.profile(apart, name), books.xva(apart).loc[name]
        defaults = -np.diff(np.exp(-HAZARD * profile["time"]))
        expected = 0.6 * defaults @ profile["discounted_epe"].iloc[1:]
        allowed = books.errors_allowed(apart) * row["cva_se"]
        assert row["cva"] == pytest.approx(expected, abs=allowed)
        assert books.xva(results).loc[name, "cva"] > expected + allowed
