"""Terms of one agreement that contradict each other, have no effect, or may mislead."""

import math
from collections.abc import Iterator

from xvacube.data.portfolio.agreement_columns import (
    SIDES,
    Terms,
    exchanges_collateral,
    margined,
    posts,
    receives,
    stated,
)
from xvacube.data.tables.table import Table

_Objection = tuple[str, str, str]
"""A column, and the cause and remedy should it be stated."""

_OF_THE_BALANCE_RULE = ("rounding", "call_frequency_days", "balance")
_OF_VARIATION_MARGIN = (
    *("mta", "mpor_days", "margin_rule", *_OF_THE_BALANCE_RULE),
    *("collateral_currency", "collateral_asset", "flows_in_margin_period"),
)


def check_terms(table: Table, row: int, terms: Terms, bank_defaults: bool) -> None:
    """Refuse each column at fault once. Zeros and defaults are let through."""
    objections = [*_shared_objections(terms)]
    for side in SIDES:
        objections += _party_objections(terms, side)
    if not bank_defaults:
        cause = "it has no effect while the bank cannot default"
        remedy = "Set 'bank' in run.toml, or leave this empty"
        objections += [
            (f"{name}_bank", cause, remedy) for name in ("hazard_thresholds", "reuse_recovery")
        ]
    refused = set()
    for column, cause, remedy in objections:
        if column not in refused and stated(terms, column):
            refused.add(column)
            table.refuse_row(row, column, cause, remedy)
    if not refused:
        _warn(table, row, terms)


def _idle(column: str, reason: str, remedy: str) -> _Objection:
    return column, f"it has no effect, since {reason}", f"{remedy}, or leave this empty"


def _shared_objections(terms: Terms) -> Iterator[_Objection]:
    if not margined(terms):
        reason = "with no threshold nobody posts variation margin"
        for column in _OF_VARIATION_MARGIN:
            yield _idle(column, reason, "Give a threshold (0 for full collateral)")
    if terms["margin_rule"] != "balance":
        for column in _OF_THE_BALANCE_RULE:
            yield _idle(
                column, "the threshold rule carries no balance", "Set margin_rule to 'balance'"
            )
    if not terms["mpor_days"]:
        yield _idle("flows_in_margin_period", "there is no margin period", "Give mpor_days")
    if not exchanges_collateral(terms):
        yield _idle(
            "segregated",
            "there is no variation or lock-up margin",
            "Give a threshold or lock-up margin",
        )
    if math.isnan(terms["break_date"]):
        yield _idle("break_frequency", "there is no first break", "Give break_date")
    giver = "counterparty" if terms["balance"] > 0 else "bank"
    if not posts(terms, giver):
        cause = f"by its sign the {giver} has posted it, but the {giver} has no threshold"
        yield "balance", cause, f"Make it positive if the bank holds it, or give threshold_{giver}"


def _party_objections(terms: Terms, side: str) -> Iterator[_Objection]:
    if math.isfinite(terms[f"threshold_{side}"]):
        yield f"rating_thresholds_{side}", f"it contradicts threshold_{side}", "Keep one of them"
    if terms["mta"]:
        yield f"mta_{side}", "it contradicts mta", "Give mta for both parties, or one for each"
    if not posts(terms, side):
        returns = terms["margin_rule"] == "balance" and margined(terms)
        names = [
            "independent_amount",
            "haircut",
            "collateral_spread",
            *([] if returns else ["mta"]),
        ]
        for name in names:
            cause = f"the {side} has no threshold, so it never posts variation margin"
            yield f"{name}_{side}", cause, f"Give threshold_{side}, or leave this empty"
    if terms["collateral_asset"]:
        reason = "only cash earns a spread"
        yield _idle(f"collateral_spread_{side}", reason, "Remove collateral_asset")
    if terms["segregated"] == "yes":
        reason = "segregated collateral is not re-used"
        yield _idle(f"reuse_recovery_{side}", reason, "Set segregated to 'no'")
    if not receives(terms, side):
        reason = f"the {side} never holds collateral to re-use"
        remedy = "Give the other party a threshold or lock-up margin"
        yield _idle(f"reuse_recovery_{side}", reason, remedy)


def _warn(table: Table, row: int, terms: Terms) -> None:
    for side, other in (SIDES, SIDES[::-1]):
        offset = terms[f"lockup_{other}"] or (terms["segregated"] == "yes" and posts(terms, other))
        if terms[f"lockup_{side}"] and offset:
            cause = (
                f"it is netted with the collateral that the {other} posts, as in Durand and "
                "Rutkowski (2012)"
            )
            remedy = f"If a custodian holds it gross, give it as initial_margin_{side}"
            table.warn_row(row, f"lockup_{side}", cause, remedy)
            break
    if margined(terms) and not table.text("mpor_days")[row]:
        cause = "it is empty, so collateral is taken to arrive at once, which understates cva"
        remedy = "Give the margin period of risk, often 14 days; or 0 if there is none"
        table.warn_row(row, "mpor_days", cause, remedy)
    for column in (f"mta_{side}" for side in SIDES):
        if terms["mta"] and table.text(column)[row]:
            cause = "this 0 is not used, since mta holds for both parties"
            table.warn_row(row, column, cause, "If they differ, give one for each and no mta")
