"""The variation margin that an agreement calls for. It is positive when the bank holds it."""

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.compiled import compiled
from xvacube.pricing.risk.agreement import Agreement

Thresholds = tuple[Floats | float, Floats | float]
"""The counterparty's and the bank's: numbers, or arrays like the values."""


def _extra(agreement: Agreement) -> float:
    return agreement.counterparty.independent_amount - agreement.bank.independent_amount


def _widened(agreement: Agreement, thresholds: Thresholds) -> Thresholds:
    return thresholds[0] + agreement.counterparty.mta, thresholds[1] + agreement.bank.mta


def required(agreement: Agreement, values: Floats, thresholds: Thresholds) -> Floats:
    """The credit support amount: the value plus independent amounts, beyond a threshold."""
    values = values + _extra(agreement)
    return np.asarray(values - np.clip(values, -thresholds[1], thresholds[0]))


def called(agreement: Agreement, values: Floats, thresholds: Thresholds) -> Floats:
    """Lee's (2018) rule, in which a minimum transfer widens its party's threshold."""
    return required(agreement, values, _widened(agreement, thresholds))


def hold(
    agreement: Agreement,
    amounts: Floats,
    thresholds: Thresholds | None,
    growth: tuple[Floats, Ints],
) -> None:
    """Turn float32 [row, path] into the collateral that is held, with haircuts and lock-up margin.

    The amounts are the values that it is `called` on or, with no thresholds, what it is credited
    for. `growth` has its return [day, path] since the call, and each row's day there.
    """
    limits = [0.0, 0.0, 0.0]
    if thresholds and not all(isinstance(own, float) for own in thresholds):
        amounts[:] = called(agreement, amounts, thresholds)
    elif thresholds:
        limits = [_extra(agreement), *map(float, _widened(agreement, thresholds))]
    haircuts = agreement.counterparty.haircut, agreement.bank.haircut
    _hold(amounts, np.array([*limits, *haircuts, agreement.lockup], np.float32), growth)


@compiled
def _hold(amounts: Floats, terms: Floats, growth: tuple[Floats, Ints]) -> None:
    extra, theirs, ours, lockup, zero = terms[0], terms[1], terms[2], terms[5], np.float32(0.0)
    their_haircut, our_haircut = terms[3], terms[4]
    for row in range(len(amounts)):
        own, factors = amounts[row], growth[0][growth[1][row]]
        for path in range(len(own)):
            value = own[path] + extra
            credit = value - (theirs if value > theirs else -ours if value < -ours else value)
            credit += credit * (their_haircut if credit > zero else our_haircut)
            own[path] = credit * factors[path] + lockup


def follow_calls(agreement: Agreement, balances: Floats, targets: Floats, growth: Floats) -> Floats:
    """The credited balance [call, path] as a collateral desk keeps it. `balances` is updated.

    Before each call the balance earns `growth`. Nothing moves below the minimum transfer of the
    party that would pay. Deliveries are rounded up and returns down, but a return of everything
    is not rounded.
    """
    terms = float(agreement.counterparty.mta), float(agreement.bank.mta), float(agreement.rounding)
    return _follow_calls(balances, targets, growth, terms)


@compiled
def _follow_calls(
    balances: Floats, targets: Floats, growth: Floats, terms: tuple[float, float, float]
) -> Floats:
    their_minimum, our_minimum, lot = terms
    history = np.empty(targets.shape, np.float32)
    for call in range(len(targets)):
        for path in range(len(balances)):
            balance, target = balances[path] * growth[call, path], targets[call, path]
            if target - balance >= their_minimum or balance - target >= our_minimum:
                side = np.sign(target)
                kept = balance if balance * side > 0.0 else 0.0
                balance = (
                    kept + side * lot * np.ceil(side * (target - kept) / lot) if lot else target
                )
            balances[path] = history[call, path] = balance
    return history


def with_haircuts(agreement: Agreement, credited: Floats) -> Floats:
    """The market value of collateral that is credited for so much (Durand and Rutkowski 2012)."""
    theirs, ours = agreement.counterparty.haircut, agreement.bank.haircut
    if not (theirs or ours):
        return credited
    return credited + theirs * np.maximum(credited, 0.0) + ours * np.minimum(credited, 0.0)


def opening_credit(agreement: Agreement, target: Floats) -> Floats:
    """What today's balance is credited for; with none given, today's call is taken as met."""
    if agreement.balance is None:
        return target
    giver = agreement.counterparty if agreement.balance > 0 else agreement.bank
    return np.full_like(target, agreement.balance / (1.0 + giver.haircut))
