"""Each netting set's agreement on a date, from its terms, the ratings and the settings."""

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count

from xvacube.data.portfolio.agreement_columns import Terms, receives
from xvacube.data.portfolio.netting_sets import Listing
from xvacube.data.portfolio.thresholds import hazard_steps, rating_steps, threshold_for
from xvacube.data.problems import Problem
from xvacube.data.settings.config import Config
from xvacube.data.tables.fields import BadValue
from xvacube.pricing.dates.tenor import Tenor
from xvacube.pricing.risk.agreement import Agreement, Posting


@dataclass(frozen=True)
class Circumstances:
    """What terms are read against. `ratings` is by party; None if its file could not be read."""

    day: datetime.date
    config: Config
    ratings: Mapping[str, str] | None


def build_agreements(
    listing: Listing, names: Sequence[str], given: Circumstances
) -> tuple[Agreement, ...]:
    """One for each named set. A set that is not listed, or is at fault, has no terms."""
    none, faulty = Agreement(), listing.table.faulty
    agreements = tuple(
        none if row is None or faulty[row] else _agreement(listing, row, given)
        for row in map(listing.rows.get, names)
    )
    exercised = given.config.settings.valuation.exercise_breaks
    if exercised and all(agreement.break_day is None for agreement in agreements):
        cause = "it has no effect, since no netting set has a break clause after today"
        remedy = "Give break_date in netting_sets.csv"
        listing.table.findings.warnings.append(
            Problem(given.config.file, None, "valuation.exercise_breaks", cause, remedy)
        )
    return agreements


def check_asset_currencies(
    listing: Listing, names: Sequence[str], traded: Mapping[str, str], reporting: str
) -> None:
    """A share has one price, so trades and agreements must agree on the currency of that price."""
    table = listing.table
    priced = {asset: (currency, "its trades") for asset, currency in traded.items()}
    for row in sorted(listing.rows[name] for name in names if name in listing.rows):
        asset = listing.terms[row]["collateral_asset"]
        currency = listing.terms[row]["collateral_currency"] or reporting
        if asset and currency and not table.faulty[row]:
            other, place = priced.setdefault(asset, (currency, f"row {table.lines[row]}"))
            if other != currency:
                cause = f"'{asset}' is priced in {currency} here and in {other} in {place}"
                remedy = "Give the currency of its price; if empty, this is the reporting one"
                table.refuse_row(row, "collateral_currency", cause, remedy)


def _agreement(listing: Listing, row: int, given: Circumstances) -> Agreement:
    terms, settings = listing.terms[row], given.config.settings
    carried = terms["margin_rule"] == "balance" and not math.isnan(terms["balance"])
    return Agreement(
        counterparty=_posting(
            terms, "counterparty", _threshold(listing, row, "counterparty", given)
        ),
        bank=_posting(terms, "bank", _threshold(listing, row, "bank", given)),
        mpor_days=int(terms["mpor_days"]),
        rule=terms["margin_rule"],
        rounding=terms["rounding"],
        call_frequency_days=int(terms["call_frequency_days"]),
        balance=terms["balance"] if carried else None,
        currency=terms["collateral_currency"],
        asset=terms["collateral_asset"],
        segregated=terms["segregated"] == "yes",
        paying=terms["flows_in_margin_period"],
        break_day=_next_break(terms, given.day) if settings.valuation.exercise_breaks else None,
    )


def _posting(terms: Terms, side: str, threshold: float) -> Posting:
    recovery = terms[f"reuse_recovery_{side}"]
    reuses = terms["segregated"] == "no" and receives(terms, side) and not math.isnan(recovery)
    return Posting(
        threshold=threshold,
        hazard_thresholds=hazard_steps(terms[f"hazard_thresholds_{side}"]),
        mta=terms["mta"] or terms[f"mta_{side}"],
        independent_amount=terms[f"independent_amount_{side}"],
        lockup=terms[f"lockup_{side}"],
        initial_margin=terms[f"initial_margin_{side}"],
        haircut=terms[f"haircut_{side}"],
        spread=terms[f"collateral_spread_{side}"],
        reuse_recovery=recovery if reuses else None,
    )


def _threshold(listing: Listing, row: int, side: str, given: Circumstances) -> float:
    """The plain threshold, or the one for the party's rating today."""
    terms, column = listing.terms[row], f"rating_thresholds_{side}"
    party = given.config.settings.bank if side == "bank" else terms["counterparty"]
    if not terms[column] or given.ratings is None:
        return float(terms[f"threshold_{side}"])
    if party is None:
        cause, remedy = "the bank has no name, and so no rating", "Set 'bank' in run.toml"
    elif not given.ratings.get(party):
        cause, remedy = f"'{party}' has no rating", "Give it one in counterparties.csv"
    else:
        try:
            return threshold_for(given.ratings[party], rating_steps(terms[column]))
        except BadValue as error:
            cause, remedy = f"for '{party}' in counterparties.csv, {error}", error.remedy
    listing.table.refuse_row(row, column, cause, remedy)
    return math.inf


def _next_break(terms: Terms, today: datetime.date) -> int | None:
    """The days to the first break after today, if there is one."""
    if math.isnan(terms["break_date"]):
        return None
    day = first = datetime.date.fromordinal(int(terms["break_date"]))
    if first <= today and terms["break_frequency"]:
        step = Tenor.parse(terms["break_frequency"])
        day = next(later for times in count(1) if (later := step.after(first, times)) > today)
    return (day - today).days if day > today else None
