"""The settlement at a default against the formulas of the two papers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xvacube.pricing.risk.induction_kernels import settlement_loss, settlement_slopes
from xvacube.pricing.risk.settlement import Recovery, Settlement

SHARES = st.floats(0.0, 1.0)
RECOVERIES = st.builds(Recovery, SHARES, st.none() | SHARES)
TERMS = st.builds(
    Settlement, RECOVERIES, RECOVERIES, st.booleans(), st.booleans(), st.none() | SHARES
)
# Every order of the mark, the collateral and zero, ties included.
M, K = (axis.ravel() for axis in np.meshgrid(*[[-7.0, -2.5, -1.0, 0.0, 1.0, 3.0, 8.5]] * 2))
BANK, COUNTERPARTY, BOTH = EVENTS = (True, False), (False, True), (True, True)


def pos(x):
    return np.maximum(x, 0.0)


def rates(terms, event):
    return terms.rates(bank_defaults=event[0], counterparty_defaults=event[1])


def settled(terms, event, mark=M, held=K):
    return mark - rates(terms, event).loss(mark, held)


@given(SHARES, SHARES)
def test_re_used_collateral_settles_as_in_durand_and_rutkowski(r1, r2):
    terms = Settlement(Recovery(r1), Recovery(r2))
    assert settled(terms, COUNTERPARTY) == pytest.approx(M - (1 - r2) * pos(M - K))
    assert settled(terms, BANK) == pytest.approx(M + (1 - r1) * pos(K - M))


@given(SHARES, SHARES)
def test_segregated_collateral_settles_as_in_durand_and_rutkowski(r1, r2):
    terms = Settlement(Recovery(r1), Recovery(r2), segregated=True)
    assert settled(terms, COUNTERPARTY) == pytest.approx(M - (1 - r2) * pos(pos(M) - pos(K)))
    assert settled(terms, BANK) == pytest.approx(M + (1 - r1) * pos(pos(-M) - pos(-K)))


@given(SHARES, SHARES, SHARES, SHARES)
def test_re_use_recoveries_give_the_loss_of_brigo_capponi_and_pallavicini(r0, reuse0, r2, reuse2):
    def loss(e, c, recovery, reuse):
        return (1 - recovery) * pos(pos(e) - pos(c)) + (1 - reuse) * pos(pos(-c) - pos(-e))

    terms = Settlement(Recovery(r0, reuse0), Recovery(r2, reuse2))
    theirs, ours = loss(M, K, r2, reuse2), loss(-M, -K, r0, reuse0)
    assert settled(terms, COUNTERPARTY) == pytest.approx(M - theirs)
    assert settled(terms, BANK) == pytest.approx(M + ours)
    assert settled(terms, BOTH) == pytest.approx(M - theirs + ours)


@given(TERMS)
def test_collateral_equal_to_the_mark_leaves_no_loss(terms):
    for event in EVENTS:
        assert settled(terms, event, held=M) == pytest.approx(M)


@pytest.mark.parametrize("event", EVENTS)
def test_full_recovery_leaves_no_loss(event):
    assert settled(Settlement(Recovery(1.0), Recovery(1.0)), event) == pytest.approx(M)


@given(RECOVERIES, RECOVERIES)
def test_a_survivor_never_gains_and_segregation_never_harms_it(bank, counterparty):
    reused, segregated = (Settlement(bank, counterparty, kept) for kept in (False, True))
    for event, sign in ((COUNTERPARTY, 1), (BANK, -1)):
        most, least = (sign * rates(terms, event).loss(M, K) for terms in (reused, segregated))
        assert (most >= least).all()
        assert (least >= 0).all()
        assert (least <= sign * rates(segregated, event).loss(M)).all()


@given(TERMS, st.floats(0.0, 20.0))
def test_more_collateral_held_never_lowers_the_settlement(terms, more):
    for event in EVENTS:
        assert (settled(terms, event, held=K + more) >= settled(terms, event) - 1e-12).all()


@given(TERMS)
def test_the_other_party_sees_the_opposite_settlement(terms):
    mirror = Settlement(
        terms.counterparty, terms.bank, terms.segregated, terms.one_way, terms.joint_recovery
    )
    for event in EVENTS:
        assert settled(mirror, event[::-1], -M, -K) == pytest.approx(-settled(terms, event))


def test_under_one_way_settlement_a_survivor_pays_nothing():
    terms = Settlement(Recovery(0.3), Recovery(0.4), one_way=True)
    assert settled(terms, COUNTERPARTY) == pytest.approx(K + 0.4 * pos(M - K))


@given(TERMS, st.floats(-9.0, 9.0), st.floats(-9.0, 9.0))
def test_the_compiled_loss_is_linear_in_the_mark_around_its_estimate(terms, mark, held):
    shares = rates(terms, BOTH)
    around = [
        settlement_loss(mark + noise, mark, held, tuple(shares), (0.0, 0.0))
        for noise in (-20.0, 20.0)
    ]
    assert np.mean(around) == pytest.approx(shares.loss(mark, held), abs=1e-12)


@given(TERMS, st.sampled_from(EVENTS), st.floats(0.0, 9.0), st.floats(0.0, 9.0))
def test_initial_margin_pays_the_debt_first_and_then_for_excess_collateral(
    terms, event, theirs, ours
):
    shares = rates(terms, event)
    claim, posted = pos(pos(M) - pos(K)), pos(pos(-K) - pos(-M))
    debt, held = pos(pos(-M) - pos(-K)), pos(pos(K) - pos(M))
    expected = (
        shares.claim * pos(claim - theirs)
        + shares.excess_posted * pos(posted - pos(theirs - claim))
        - shares.debt * pos(debt - ours)
        - shares.excess_held * pos(held - pos(ours - debt))
    )
    assert shares.loss(M, K, (theirs, ours)) == pytest.approx(expected, abs=1e-12)


@given(TERMS, st.sampled_from(EVENTS), st.sampled_from([(0.0, 0.0), (2.0, 0.5), (0.5, 4.0)]))
def test_the_slopes_are_the_derivatives_of_the_loss(terms, event, initial):
    shares, step = rates(terms, event), 1e-3
    marks, held = M + 0.13, K + 0.07  # clear of every kink
    loss = shares.loss(marks, held, initial)
    expected = [
        (shares.loss(marks + step, held, initial) - loss) / step,
        (loss - shares.loss(marks, held + step, initial)) / step,
    ]
    found = [settlement_slopes(*point, shares, initial) for point in zip(marks, held, strict=True)]
    assert np.transpose(found) == pytest.approx(np.array(expected), abs=1e-8)
