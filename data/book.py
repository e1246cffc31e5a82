"""Load a book: read every input, check them against each other, and list all that is wrong."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from xvacube.data.config import Config, parse_override, read_config
from xvacube.data.correlations import read_dependence
from xvacube.data.counterparties import read_counterparties
from xvacube.data.fields import is_currency
from xvacube.data.fixings import FixingHistory, read_fixings
from xvacube.data.market import build_credit, build_curves
from xvacube.data.netting_sets import netting_sets_of, read_agreements
from xvacube.data.problems import Findings, InputError, Problem, describe
from xvacube.data.settings import Settings
from xvacube.data.snapshot import Snapshot, read_snapshot
from xvacube.data.sources import BookSource, locate_inputs
from xvacube.data.trades import Trades, read_trades
from xvacube.pricing.arrays import Flags, Ints
from xvacube.pricing.dependence import Dependence
from xvacube.pricing.market import Market
from xvacube.pricing.portfolio import Portfolio
from xvacube.pricing.resolution import resolve_trades

__all__ = ["Book", "BookSource", "load_book", "parse_override"]

_ANY_DATE = datetime.date(
    2000, 1, 1
)  # lets the tables be checked when the valuation date is not known


@dataclass(frozen=True)
class Book:
    """A valid book on one date.

    `trades` is sorted by counterparty, netting set and trade id, and `portfolio` counts trades
    in that order. `netting_sets` and `counterparties` hold those with trades, in that order too.
    A threshold is infinite where that party never posts. `hashes` has each input's SHA-256.
    """

    valuation_date: datetime.date
    settings: Settings
    trades: pd.DataFrame
    netting_sets: pd.DataFrame
    counterparties: pd.DataFrame
    market: Market
    dependence: Dependence
    portfolio: Portfolio
    hashes: dict[str, str]
    warnings: tuple[str, ...]


def load_book(
    source: BookSource, date: datetime.date | None, overrides: Mapping[str, object]
) -> Book:
    """The book on a date (by default its latest snapshot's). Raises InputError if it is bad."""
    findings = Findings()
    source, day = locate_inputs(source, date, findings)
    config = read_config(source.config, overrides, findings)
    trades = read_trades(source.trades, findings)
    agreements = read_agreements(source.netting_sets, findings)
    snapshot = read_snapshot(source.market, day or _ANY_DATE, findings)
    fixings = read_fixings(source.fixings, day or _ANY_DATE, findings)

    booked = trades.booked_by(day)
    currency = _reporting_currency(config, trades, booked, snapshot)
    settings = config.settings.model_copy(update={"currency": currency})
    _check_trades_against_settings(trades, booked, settings)
    rows = trades.in_order(booked)
    frame = trades.frame(rows)
    netting_sets = netting_sets_of(frame, agreements, settings.valuation.netting)
    parties = [name for name in frame["counterparty"].unique() if name]
    counterparties = read_counterparties(source.counterparties, parties, findings)
    dependence = read_dependence(
        source.correlations, replace(config, settings=settings), None, findings
    )
    if day is None:
        raise InputError(findings.problems)

    curves, credit = {}, {}
    if source.market is not None:
        curves = build_curves(snapshot, currency) if currency else {}
        names = dict.fromkeys(filter(None, [settings.bank, *parties]))
        credit = build_credit(snapshot, names, curves.get(currency))
    portfolio = _resolve(trades, rows[~trades.table.faulty[rows]], day, config, fixings)
    running = booked & (trades.terms["maturity"] > day.toordinal())
    if currency in {*trades.terms["currency"][running], *portfolio.currencies} - {""}:
        _require_rates_model(config, currency, findings)
    if findings.problems:
        raise InputError(findings.problems)
    return Book(
        valuation_date=day,
        settings=settings,
        trades=frame,
        netting_sets=netting_sets,
        counterparties=counterparties,
        market=Market(day, curves, credit, fixings.by_index),
        dependence=dependence,
        portfolio=portfolio,
        hashes=findings.hashes,
        warnings=tuple(describe(findings.warnings)),
    )


def _reporting_currency(config: Config, trades: Trades, booked: Flags, snapshot: Snapshot) -> str:
    """The setting, or the trades' only currency, or with no trades the snapshot's. Else empty."""
    if config.settings.currency:
        return config.settings.currency
    findings = trades.table.findings
    found = set(trades.terms["currency"][booked]) - {""}
    if not found and findings.problems:
        return ""
    found = found or {
        name for kind, name in snapshot.quotes if kind == "zero" and is_currency(name)
    }
    if len(found) == 1:
        return str(found.pop())
    if "currency" not in config.doubtful:
        cause = (
            f"the book does not imply one currency (it has {', '.join(sorted(found)) or 'none'})"
        )
        findings.problems.append(Problem(config.file, None, "currency", cause, "Set it"))
    return ""


def _check_trades_against_settings(trades: Trades, booked: Flags, settings: Settings) -> None:
    ids, currencies = trades.terms["trade_id"], trades.terms["currency"]
    trades.table.refuse(
        booked & (trades.terms["counterparty"] == settings.bank),
        "counterparty",
        lambda row: f"trade '{ids[row]}' is with '{settings.bank}', which is the bank itself",
        "Remove the trade, or correct the counterparty or the setting 'bank'",
    )
    if settings.currency:
        trades.table.refuse(
            booked & (currencies != "") & (currencies != settings.currency),
            "currency",
            lambda row: f"trade '{ids[row]}' is in {currencies[row]}",
            f"Only trades in the reporting currency, {settings.currency}, can be valued",
        )


def _resolve(
    trades: Trades, rows: Ints, day: datetime.date, config: Config, fixings: FixingHistory
) -> Portfolio:
    """Resolve the rows that parsed, and report the faults that no earlier problem explains."""
    terms = trades.terms_on(day, rows)
    resolution = resolve_trades(terms, day, config.settings.conventions, fixings.by_index)
    fixings_in_doubt = not fixings.whole or "conventions" in config.doubtful
    faults = [f for f in resolution.faults if not (fixings_in_doubt and "fixing" in f.cause)]
    table = trades.table
    for record, found in ((table.refuse_row, faults), (table.warn_row, resolution.cautions)):
        for fault in found:
            cause = f"trade '{terms['trade_id'][fault.trade]}': {fault.cause}"
            record(rows[fault.trade], fault.column, cause, fault.remedy)
    return resolution.portfolio


def _require_rates_model(config: Config, currency: str, findings: Findings) -> None:
    if "models" not in config.doubtful and currency not in config.settings.models.get("rates", {}):
        key = f"models.rates.{currency}"
        remedy = f'Add [{key}] with its volatility, or with model = "deterministic"'
        cause = f"{currency} rates have no model"
        findings.problems.append(Problem(config.file, None, key, cause, remedy))
