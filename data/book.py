"""Load a book: read every input, check them against each other, and list all that is wrong."""

import datetime
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from xvacube.data.market.cautions import (
    doubtful_settings,
    idle_settings,
    warn_of_far_strikes,
    warn_of_stray_quotes,
)
from xvacube.data.market.correlations import read_dependence
from xvacube.data.market.factors import (
    InUse,
    check_models,
    currencies_of,
    factors_in_use,
    known_factors,
    quoted_underlyings,
)
from xvacube.data.market.fixings import FixingHistory, read_fixings
from xvacube.data.market.holidays import read_holidays
from xvacube.data.market.price_calibration import (
    FittedVolatility,
    calibrate_prices,
    with_quoted_price_models,
)
from xvacube.data.market.rate_curves import RATE_KINDS, refuse_misspelt_indices
from xvacube.data.market.snapshot import Snapshot, read_snapshot
from xvacube.data.market.swaption_calibration import (
    FittedQuote,
    calibrate_rates,
    with_quoted_models,
)
from xvacube.data.market.today import build_market
from xvacube.data.ore.record import Occasion
from xvacube.data.portfolio.agreements import (
    Circumstances,
    build_agreements,
    check_asset_currencies,
)
from xvacube.data.portfolio.contracts import check_horizon, resolve_rows
from xvacube.data.portfolio.counterparties import read_counterparties
from xvacube.data.portfolio.joint_defaults import read_joint_defaults, roles_of
from xvacube.data.portfolio.leg_rows import LegRows, read_leg_rows
from xvacube.data.portfolio.netting_sets import Listing, netting_sets_of, read_listing
from xvacube.data.portfolio.set_names import check_set_names
from xvacube.data.portfolio.skipped import Skips, skip_warnings
from xvacube.data.portfolio.trades import Trades, columns_of, read_trades
from xvacube.data.problems import Findings, InputError, Problem, describe
from xvacube.data.settings.config import Config, read_config
from xvacube.data.settings.schema import Settings
from xvacube.data.settings.tree import parse_override
from xvacube.data.sources import BookSource, locate_inputs
from xvacube.data.tables.fields import is_currency
from xvacube.pricing.arrays import Flags, Ints
from xvacube.pricing.cds.joint_defaults import JointDefaults
from xvacube.pricing.claims.portfolio import Portfolio
from xvacube.pricing.dates.calendars import Holidays, holidays_added
from xvacube.pricing.dates.indices import USUAL_INDICES
from xvacube.pricing.dates.own_tables import tables_in_force
from xvacube.pricing.market.today import Market
from xvacube.pricing.products.resolution import Fault, Setting
from xvacube.pricing.risk.agreement import Agreement
from xvacube.pricing.simulation.dependence import Dependence

__all__ = ["Book", "BookSource", "load_book", "own_definitions", "parse_override"]

_ANY_DATE = datetime.date(2000, 1, 1)
"""Lets the tables be checked when the valuation date is not known."""


@dataclass(frozen=True)
class Book:
    """A valid book on one date.

    `trades` is sorted by counterparty, netting set and trade id, and `portfolio` counts trades
    in that order. `netting_sets` and `counterparties` hold those with trades, in that order too.
    `agreements` has one for each netting set. `hashes` has each input's SHA-256, and
    `inputs` its bytes as read, the settings' with their overrides.
    `calibration` has the swaption quotes that the rates models in `settings` were fitted to, and
    `price_calibration` the Black volatilities of its FX and equity models.
    `joint_defaults` is None if no row of that table bears on a netting set.
    `skipped` has the rows of the trades that `inputs.skip_invalid` left out.
    `holidays` are those that it adds to the calendars.
    """

    valuation_date: datetime.date
    settings: Settings
    trades: pd.DataFrame
    netting_sets: pd.DataFrame
    agreements: tuple[Agreement, ...]
    counterparties: pd.DataFrame
    market: Market
    dependence: Dependence
    portfolio: Portfolio
    hashes: dict[str, str]
    inputs: dict[str, bytes]
    warnings: tuple[str, ...]
    calibration: tuple[FittedQuote, ...]
    price_calibration: tuple[FittedVolatility, ...]
    joint_defaults: JointDefaults | None
    skipped: pd.DataFrame
    holidays: Holidays


def load_book(
    source: BookSource, date: datetime.date | None, overrides: Mapping[str, object]
) -> Book:
    """The book on a date (by default its latest snapshot's). Raises InputError if it is bad."""
    findings, apart = Findings(), source.trades is not None and source.legs is None
    source, day = locate_inputs(source, date, findings)
    config = read_config(source.config, overrides, findings)
    findings = config.settings.inputs.applied_to(findings)
    holidays = read_holidays(source.holidays, findings)
    with holidays_added(holidays), tables_in_force(config.settings.conventions):
        trades = read_trades(source.trades, findings)
        snapshot = read_snapshot(source.market, day or _ANY_DATE, findings)
        fixings = read_fixings(source.fixings, day or _ANY_DATE, findings)
        legs = read_leg_rows(source.legs, trades, findings, apart)
        inputs = _Inputs(source, day, config, trades, legs, snapshot, fixings, holidays)
        # Trades are left out by their line, which those of an XML file may share.
        if config.settings.inputs.skip_invalid and pd.Index(trades.table.lines).is_unique:
            return _without_invalid(inputs)
        return _assemble(inputs, Skips(trades))


@contextmanager
def own_definitions(source: BookSource) -> Iterator[None]:
    """Within this block, the holidays and indices of a book that is valid are known."""
    tables = read_config(source.config, {}, Findings()).settings.conventions
    with holidays_added(read_holidays(source.holidays, Findings())), tables_in_force(tables):
        yield


@dataclass(frozen=True)
class _Inputs:
    """What is read once, however many times trades are left out."""

    source: BookSource
    day: datetime.date | None
    config: Config
    trades: Trades
    legs: LegRows
    snapshot: Snapshot
    fixings: FixingHistory
    holidays: Holidays

    @property
    def findings(self) -> Findings:
        return self.trades.table.findings


def _without_invalid(inputs: _Inputs) -> Book:
    """Leave out trades at fault until the book is valid, or no problem is a trade's."""
    trades, findings = inputs.trades, inputs.findings
    skips = Skips(trades)
    skips.take_originals()
    problems = skips.take_rows(inputs.legs.on_their_trades(findings.problems, trades))
    warnings = list(findings.warnings)
    if all(problem.file != trades.table.file for problem in problems):
        inputs = replace(inputs, trades=replace(trades, table=replace(trades.table, whole=True)))
    while True:
        findings.problems[:], findings.warnings[:] = problems, warnings
        count, booked = len(skips.reasons), trades.booked_by(inputs.day) & skips.kept
        try:
            return _assemble(inputs, skips)
        except InputError as error:
            others = skips.take_rows(inputs.legs.on_their_trades(list(error.problems), trades))
            currency = reporting_currency(inputs.config, trades, booked, inputs.snapshot)
            shared = (f"rates:{currency}", f"credit:{inputs.config.settings.bank}")
            skips.take_users(others, booked, shared, inputs.legs)
            if len(skips.reasons) == count:
                raise


@dataclass(frozen=True)
class _Outline:
    """What can be checked with no valuation date. `rows` are the `booked` trades, in order.

    `known` has every factor that the book names, and is None if those are in doubt.
    """

    booked: Flags
    rows: Ints
    trades: pd.DataFrame
    listing: Listing
    netting_sets: pd.DataFrame
    parties: list[str]
    counterparties: pd.DataFrame
    ratings: dict[str, str] | None
    known: set[str] | None
    dependence: Dependence


def _assemble(inputs: _Inputs, skips: Skips) -> Book:
    """Check the inputs against each other, as if the skipped trades were not there."""
    booked, findings = inputs.trades.booked_by(inputs.day) & skips.kept, inputs.findings
    inputs = replace(inputs, config=_with_implied_settings(inputs, booked))
    outline, config = _outline(inputs, booked, skips), inputs.config
    if inputs.day is None:
        raise InputError(findings.problems)
    running = booked & (inputs.trades.terms["maturity"] > inputs.day.toordinal())
    portfolio, agreements = _contracts(inputs, outline, inputs.day)
    used = factors_in_use(inputs.trades, running, portfolio, agreements)
    refuse_misspelt_indices(inputs.snapshot, _indices_named(inputs, running))
    check_models(config, used, outline.known, inputs.snapshot)
    market, joint_defaults = _market(inputs, outline, used)
    settings, fit = (
        calibrate_rates(config, inputs.snapshot, market) if market else (config.settings, ())
    )
    if findings.problems or market is None:
        raise InputError(findings.problems)
    settings, price_fit = calibrate_prices(
        replace(config, settings=settings), inputs.snapshot, market, outline.dependence, used
    )
    if findings.problems:
        raise InputError(findings.problems)
    warn_of_far_strikes(inputs.trades, running, market)
    warn_of_stray_quotes(inputs.snapshot, market)
    findings.warnings.extend(doubtful_settings(config, inputs.trades, inputs.snapshot))
    findings.warnings.extend(idle_settings(config, outline.known, joint_defaults is not None))
    skipped = skips.frame()
    return Book(
        valuation_date=inputs.day,
        settings=settings,
        trades=outline.trades,
        netting_sets=outline.netting_sets,
        agreements=agreements,
        counterparties=outline.counterparties,
        market=market,
        dependence=outline.dependence,
        portfolio=portfolio,
        hashes=findings.hashes,
        inputs=findings.inputs,
        warnings=(*skip_warnings(skipped), *describe(findings.warnings)),
        calibration=fit,
        price_calibration=price_fit,
        joint_defaults=joint_defaults,
        skipped=skipped,
        holidays=inputs.holidays,
    )


def _indices_named(inputs: _Inputs, running: Flags) -> set[str]:
    """By the running trades and their legs. A trade that names none has the usual one."""
    terms, legs = inputs.trades.terms, inputs.legs
    named = {*legs.terms["index"][np.append(running, False)[legs.owners]]}
    for column in columns_of("index"):
        named.update(terms[column][running])
    usual = set(terms["currency"][running & (terms["index"] == "") & (terms["type"] != "legs")])
    return named | {USUAL_INDICES.get(currency, "") for currency in usual}


def _with_implied_settings(inputs: _Inputs, booked: Flags) -> Config:
    """With the reporting currency that the trades imply, and the models that the quotes do."""
    currency = reporting_currency(inputs.config, inputs.trades, booked, inputs.snapshot)
    settings = inputs.config.settings.model_copy(update={"currency": currency})
    settings = with_quoted_price_models(settings, inputs.snapshot)
    return replace(inputs.config, settings=with_quoted_models(settings, inputs.snapshot))


def _outline(inputs: _Inputs, booked: Flags, skips: Skips) -> _Outline:
    source, config, trades, findings = inputs.source, inputs.config, inputs.trades, inputs.findings
    _check_trades_against_settings(trades, booked, config.settings)
    rows = trades.in_order(booked)
    frame = trades.frame(rows)
    listing = read_listing(source.netting_sets, config, findings)
    sets = netting_sets_of(frame, listing, config.settings.valuation.netting)
    skips.meant.update(check_set_names(trades, rows, listing))
    parties = [name for name in frame["counterparty"].unique() if name]
    bank, currency = config.settings.bank, config.settings.currency
    details, ratings = read_counterparties(source.counterparties, parties, currency, findings)
    known = None if source.market is None else known_factors(trades, inputs.snapshot, bank)
    dependence = read_dependence(source.correlations, config, known, findings)
    return _Outline(
        booked, rows, frame, listing, sets, parties, details, ratings, known, dependence
    )


def _contracts(
    inputs: _Inputs, outline: _Outline, day: datetime.date
) -> tuple[Portfolio, tuple[Agreement, ...]]:
    """The trades' claims and the sets' agreements on a day."""
    trades, listing, settings = inputs.trades, outline.listing, inputs.config.settings
    currency = settings.currency
    occasion = Occasion(day, currency, settings.valuation.exercise_breaks)
    trades.table.check_provisos(occasion, outline.booked)
    listing.table.check_provisos(occasion)
    portfolio = _resolve(inputs, outline, day)
    names = outline.netting_sets["netting_set"].tolist()
    check_asset_currencies(listing, names, portfolio.equities, currency)
    agreements = build_agreements(
        listing, names, Circumstances(day, inputs.config, outline.ratings)
    )
    return portfolio, agreements


def _market(
    inputs: _Inputs, outline: _Outline, used: InUse
) -> tuple[Market | None, JointDefaults | None]:
    """Today's market, if there is a snapshot, and the joint defaults of the names in it."""
    source, config = inputs.source, inputs.config
    roles = roles_of(inputs.trades, outline.booked, config.settings.bank, outline.known)
    market = None
    if source.market is not None:
        names = [*outline.parties, *roles.references]
        market = build_market(
            inputs.snapshot, config.settings, used, names, inputs.fixings.by_index
        )
    credit = market.credit if market else {}
    joint = read_joint_defaults(source.joint_defaults, config, roles, credit, inputs.findings)
    return market, joint


def reporting_currency(config: Config, trades: Trades, booked: Flags, snapshot: Snapshot) -> str:
    """The setting, or the trades' only currency, or with no trades the snapshot's. Else empty."""
    if config.settings.currency:
        return config.settings.currency
    findings = trades.table.findings
    found = currencies_of(trades, booked)
    if not found and findings.problems:
        return ""
    found = found or {
        name[:3] for kind, name in snapshot.quotes if kind in RATE_KINDS and is_currency(name[:3])
    }
    if len(found) == 1:
        return str(found.pop())
    if "currency" not in config.doubtful:
        cause = (
            f"the book does not imply one currency (it has {', '.join(sorted(found)) or 'none'})"
        )
        example = min(found, default="EUR")
        remedy = (
            f'Name the reporting currency with a line like currency = "{example}" at the top of '
            f"run.toml in the book's folder, or with --set currency={example}"
        )
        findings.problems.append(Problem(config.file, None, "currency", cause, remedy))
    return ""


def _check_trades_against_settings(trades: Trades, booked: Flags, settings: Settings) -> None:
    ids = trades.terms["trade_id"]
    trades.table.refuse(
        booked & (trades.terms["counterparty"] == settings.bank),
        "counterparty",
        lambda row: f"trade '{ids[row]}' is with '{settings.bank}', which is the bank itself",
        "Remove the trade, or correct the counterparty or the setting 'bank'",
    )


def _resolve(inputs: _Inputs, outline: _Outline, day: datetime.date) -> Portfolio:
    """Resolve the rows that parsed, and report the faults that no earlier problem explains."""
    trades, config, fixings = inputs.trades, inputs.config, inputs.fixings
    quoted = quoted_underlyings(inputs.snapshot, trades)
    setting = Setting(day, config.settings.conventions, fixings.by_index, quoted)
    # With no snapshot for it, the day itself may be the mistake.
    sure = (
        fixings.whole and "conventions" not in config.doubtful and inputs.source.market is not None
    )
    remedy_for = cache(fixings.remedy_for)

    def reported(fault: Fault) -> Fault | None:
        if (remedy := remedy_for(fault.cause)) is None:
            return fault
        return replace(fault, remedy=remedy) if sure else None

    check_horizon(trades, inputs.legs, outline.booked, setting)
    rows = outline.rows[~trades.table.faulty[outline.rows]]
    return resolve_rows(trades, inputs.legs, rows, setting, reported)
