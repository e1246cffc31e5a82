from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from xvacube.pricing.cds.cir_fit import fit_cir, par_spreads
from xvacube.pricing.cds.common_shock import CommonShock, Shocks
from xvacube.pricing.cds.deal import Contract, Deal, DealError, Name
from xvacube.pricing.cds.legs import risk_free_legs
from xvacube.pricing.market.curves import DiscountCurve, HazardCurve
from xvacube.pricing.market.hazard_bootstrap import bootstrap_hazard
from xvacube.pricing.models.cir import Cir


def cir(*values):
    keys = ("initial", "mean_reversion", "long_term", "volatility")
    return Cir(**dict(zip(keys, values, strict=True)))


FLAT = DiscountCurve.from_zero_rates([1], [0.03])
SLOPED = DiscountCurve.from_zero_rates([0.4, 1.7, 6], [-0.01, 0.02, 0.05])
PARTY, RISKY = Name(0.3, cir(0.01, 0.8, 0.02, 0.2)), Name(0.3, cir(0.03, 0.5, 0.05, 0.5))
DEAL = Deal(FLAT, Contract(1, 5, 0.01), PARTY, PARTY, RISKY)
SHOCKS = Shocks(
    bank_counterparty=0.02, counterparty_reference=0.004, bank_reference=0.01, all=0.003
)
QUOTED = Name(0.4, curve=bootstrap_hazard([1, 2.6, 5], [0.02, 0.03, 0.035], 0.4, SLOPED))


@pytest.mark.parametrize(("spread", "cva", "dva"), [(0.01, 16.227, 0.234), (0.05, 2.966, 31.707)])
def test_no_shocks_match_the_independent_prototype(spread, cva, dva):
    deal = replace(DEAL, contract=Contract(1, 5, spread))
    value = CommonShock(close_out_price="dirty").price(deal)
    assert (1e4 * value.cva, 1e4 * value.dva) == pytest.approx((cva, dva), abs=0.02)
    untied = CommonShock(close_out_price="dirty", party_ties=False).price(deal)
    assert replace(untied, warnings=()) == value


@pytest.mark.parametrize("process", [None, cir(0.01, 0.5, 0.02, 0.1)])
def test_a_quoted_name_reprices_its_quotes_whatever_the_shocks(process):
    deal = Deal(SLOPED, Contract(1, 2.6, 0.03), PARTY, PARTY, replace(QUOTED, cir=process))
    value = CommonShock(shocks=SHOCKS).price(deal)
    assert value.risk_free_spread == pytest.approx(0.03, abs=1e-10)
    assert not value.warnings


def test_flat_hazards_match_the_closed_form():
    """At no interest the buyer's clean mark is (loss h - spread) (1 - exp(-h (T - t))) / h."""
    zero = DiscountCurve.from_zero_rates([1], [0.0])
    names = Name(0.2, hazard=0.01), Name(0.3, hazard=0.02), Name(0.4, hazard=0.05)
    value = CommonShock(shocks=SHOCKS).price(Deal(zero, Contract(1, 7.3, 0.01, 1), *names))
    hazard, first = 0.067, 0.117
    alive = -np.expm1(-first * 7.3) / first
    ending = (np.exp(-hazard * 7.3) - np.exp(-first * 7.3)) / (first - hazard)
    mark = (0.6 * hazard - 0.01) / hazard * (alive - ending)
    assert value.cva == pytest.approx(0.7 * (0.04 * mark + 0.6 * 0.007 * alive), rel=1e-9)
    assert value.dva == 0


@pytest.mark.parametrize("volatility", [0.0, 1e-9, 1e-4])
def test_a_still_process_is_a_flat_hazard(volatility):
    model = CommonShock(shocks=SHOCKS)
    still = model.price(replace(DEAL, reference=Name(0.3, cir(0.04, 0.5, 0.04, volatility))))
    flat = model.price(replace(DEAL, reference=Name(0.3, hazard=0.04)))
    assert still.cva == pytest.approx(flat.cva, abs=1e-8)


processes = st.builds(
    cir, st.floats(0, 1), st.floats(0.01, 20), st.floats(1e-4, 0.5), st.floats(0, 2)
)
names = st.builds(Name, st.floats(0, 0.9), st.none() | processes, st.floats(0, 0.1))
contracts = st.builds(
    Contract, st.just(1), st.floats(0.05, 6), st.floats(0, 0.1), st.sampled_from([1, 2, 4, 12])
)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(contracts, names, names, names)
def test_the_two_parties_agree_and_the_fair_spread_is_fair(contract, bank, other, reference):
    model, deal = CommonShock(shocks=SHOCKS), Deal(SLOPED, contract, bank, other, reference)
    ours = model.price(deal)
    swapped = SHOCKS.model_copy(update={"counterparty_reference": 0.01, "bank_reference": 0.004})
    theirs = CommonShock(shocks=swapped).price(
        Deal(SLOPED, replace(contract, side=-1), other, bank, reference)
    )
    assert min(ours.cva, ours.dva) >= 0
    assert ours.bilateral_cva == pytest.approx(ours.cva - ours.dva, abs=1e-12)
    assert (theirs.dva, theirs.cva, -theirs.risky_value) == pytest.approx(
        (ours.cva, ours.dva, ours.risky_value)
    )
    fair = model.price(replace(deal, contract=replace(contract, spread=ours.fair_spread)))
    assert fair.risky_value == pytest.approx(0, abs=1e-12)


def test_each_adjustment_is_linear_in_its_loss_rate():
    model = CommonShock(shocks=SHOCKS)
    deal = replace(DEAL, contract=Contract(1, 5, 0.04))
    whole, half = model.price(deal), model.price(replace(deal, bank=replace(PARTY, recovery=0.65)))
    assert (half.cva, half.dva) == pytest.approx((whole.cva, whole.dva / 2))


@pytest.mark.parametrize(
    ("model", "changes", "words"),
    [
        (CommonShock(shocks=SHOCKS, alphas=SHOCKS), {}, "Keep one"),
        (CommonShock(alphas=Shocks(all=0.6, bank_reference=0.5)), {}, "from 0 to 1"),
        (CommonShock(alphas=Shocks(all=0.1)), {"bank": Name()}, "bank has no hazard"),
        (CommonShock(shocks=SHOCKS), {"bank": Name(curve=HazardCurve.flat(0.03))}, "0 to 0.03"),
    ],
)
def test_impossible_shocks_are_refused(model, changes, words):
    with pytest.raises(DealError, match=words):
        model.price(replace(DEAL, **changes))


def test_a_shift_that_makes_the_hazard_negative_is_reported():
    reference = replace(RISKY, curve=HazardCurve.flat(0.01))
    assert "negative" in CommonShock().price(replace(DEAL, reference=reference)).warnings[0]


def simulated_paths(name, times, rng, paths):
    """The exact CIR transition, and the trapezium rule for the integrated hazard."""
    process, step = name.cir, times[1]
    decay = np.exp(-process.mean_reversion * step)
    scale = process.volatility**2 * (1 - decay) / (4 * process.mean_reversion)
    degrees = 4 * process.mean_reversion * process.long_term / process.volatility**2
    y = np.full((len(times), paths), process.initial)
    for i in range(1, len(times)):
        y[i] = scale * rng.noncentral_chisquare(degrees, y[i - 1] * decay / scale)
    integral = step * (y.cumsum(axis=0) - (y + y[0]) / 2)
    barrier = rng.exponential(size=paths)
    after, each = (integral < barrier).sum(axis=0).clip(1, len(times) - 1), np.arange(paths)
    low, high = integral[after - 1, each], integral[after, each]
    crossing = times[after - 1] + step * (barrier - low) / (high - low)
    return y, np.where(integral[-1] < barrier, np.inf, crossing)


def remaining_value(deal, extra_hazard, time, state):
    """The buyer's clean mark, summing cash flows over short slices of the remaining life."""
    contract, period = deal.contract, 1 / deal.contract.payments_per_year
    fine = np.linspace(0, contract.maturity, round(contract.maturity * 60) + 1)[:, None]
    ends = np.maximum(fine, time)
    level, slope = deal.reference.cir.bond_terms(ends - time)
    alive = np.exp(level - slope * state - extra_hazard * (ends - time))
    middles = (ends[1:] + ends[:-1]) / 2
    paid = 1 - deal.reference.recovery - contract.spread * (middles % period)
    value = (-np.diff(alive, axis=0) * paid * deal.discount.discount(middles)).sum(axis=0)
    dates = contract.premium_times
    for date, length in zip(dates, np.diff(dates, prepend=0), strict=True):
        coupon = contract.spread * length * deal.discount.discount(date)
        value -= (date > time) * coupon * alive[round(date * 60)]
    return value / deal.discount.discount(time) + contract.spread * (time % period)


@pytest.mark.slow
def test_a_simulation_of_default_times_agrees():
    rng, paths, times = np.random.default_rng(1), 150_000, np.linspace(0, 2.7, 55)
    bank, counterparty = Name(0.2, cir(0.1, 0.4, 0.05, 0.3)), Name(0.35, cir(0.05, 1, 0.2, 0.4))
    deal = Deal(
        SLOPED, Contract(1, 2.7, 0.06, 2), bank, counterparty, Name(0.3, cir(0.06, 0.5, 0.1, 0.6))
    )
    arrivals = {group: rng.exponential(1 / rate, paths) for group, rate in SHOCKS}
    defaults = {}
    for role in ("bank", "counterparty", "reference"):
        states, own = simulated_paths(getattr(deal, role), times, rng, paths)
        felt = [time for group, time in arrivals.items() if role in group or group == "all"]
        defaults[role] = np.min([own, *felt], axis=0)
    first = np.min(list(defaults.values()), axis=0)
    ended = (first < 2.7) & (np.minimum(defaults["bank"], defaults["counterparty"]) == first)
    time = first[ended]
    state = states[np.rint(time / times[1]).astype(int), ended]
    mark = np.zeros(paths)
    mark[ended] = deal.discount.discount(time) * np.where(
        defaults["reference"][ended] == time, 0.7, remaining_value(deal, 0.017, time, state)
    )
    for side in (1, -1):
        contract = replace(deal.contract, side=side)
        value = CommonShock(shocks=SHOCKS).price(replace(deal, contract=contract))
        cva = 0.65 * (defaults["counterparty"] == first) * np.maximum(side * mark, 0)
        dva = 0.8 * (defaults["bank"] == first) * np.maximum(-side * mark, 0)
        for figure, losses in ((value.cva, cva), (value.dva, dva)):
            assert figure == pytest.approx(losses.mean(), abs=4 * losses.std() / np.sqrt(paths))


def test_the_legs_match_a_sum_of_cash_flows():
    deal = replace(DEAL, discount=SLOPED, contract=Contract(1, 3.2, 0.02, 1))
    protection, annuity = risk_free_legs(deal)
    expected = remaining_value(deal, 0.0, np.zeros(1), RISKY.cir.initial)[0]
    assert protection - 0.02 * annuity == pytest.approx(expected, abs=2e-7)


@pytest.mark.parametrize(
    "process", [cir(0.01, 0.8, 0.02, 0.1), cir(0.2, 0.3, 0.03, 0.2), cir(1e-4, 0.04, 0.04, 0.05)]
)
def test_the_fit_recovers_the_spreads_of_a_process(process):
    years = [1, 2, 3, 5, 7, 10]
    quotes = par_spreads(Name(0.4, process), years, SLOPED)
    fitted = par_spreads(Name(0.4, fit_cir(years, quotes, 0.4, SLOPED)), years, SLOPED)
    assert fitted == pytest.approx(quotes, abs=0.005 * quotes.mean())


def test_one_quote_is_fitted_exactly():
    fitted = Name(0.4, fit_cir([5], [0.012], 0.4, FLAT))
    assert par_spreads(fitted, [5], FLAT) == pytest.approx([0.012], abs=1e-7)
