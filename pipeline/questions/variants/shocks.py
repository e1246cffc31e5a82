"""Shocks to a book's quotes and model volatilities, and the file of stress scenarios."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from xvacube.data.book import Book, BookSource, load_book
from xvacube.data.market.exchange_rates import ExchangeRates
from xvacube.data.market.quote_kinds import KINDS, read_tenor
from xvacube.data.market.requoting import Requoting
from xvacube.data.market.snapshot import QUOTE_KINDS, read_snapshot
from xvacube.data.problems import Findings, InputError, Problem, offer
from xvacube.data.settings.schema import Settings
from xvacube.data.sources import locate_inputs
from xvacube.data.tables.fields import Field, parse_number, read_field
from xvacube.data.tables.notation import with_unit_if_large
from xvacube.data.tables.plain_cells import DATE, NUMBER, QUOTED, Form
from xvacube.data.tables.table import Layout, Table, TableSource, read_table
from xvacube.pricing.arrays import Flags
from xvacube.pricing.dates.calendars import holidays_added
from xvacube.pricing.dates.fx_dates import Pair
from xvacube.pricing.dates.own_tables import tables_in_force
from xvacube.pricing.market.today import Market

VOLATILITY = "volatility"
_REAL_VOLATILITY = "real_volatility"
_LAYOUT = Layout(
    "stress",
    ("scenario", "kind"),
    ("name", "tenor", "shift", "factor"),
    closed=True,
    forms={
        "kind": Form("choice", (*QUOTE_KINDS, VOLATILITY)),
        "name": QUOTED,
        "tenor": DATE,
        "shift": NUMBER,
        "factor": NUMBER,
    },
)


@dataclass(frozen=True)
class Shock:
    """A value becomes value * factor + shift. An empty name or tenor stands for all.

    `kind` is one of the snapshot's, or VOLATILITY, whose names are like rates:EUR.
    """

    kind: str
    name: str = ""
    tenor: str = ""
    shift: float = 0.0
    factor: float = 1.0


class ShockableBook:
    """A book, with its `quotes` and `volatilities` as tables of kind, name, tenor and value."""

    def __init__(self, source: BookSource, day: datetime.date) -> None:
        self.book = book = load_book(source, day, {})
        self._source, self._day = locate_inputs(source, day, Findings())[0], day
        self._snapshot = snapshot = read_snapshot(
            self._source.market, day, self.book.settings.inputs.applied_to(Findings())
        )
        rows = np.concatenate(list(snapshot.quotes.values()))
        labels = {column: snapshot.table.text(column)[rows] for column in ("name", "tenor")}
        kinds = [kind for (kind, _), own in snapshot.quotes.items() for _ in own]
        self.quotes = pd.DataFrame({"kind": kinds, **labels, "value": snapshot.values[rows]})
        self.quote_days, self._texts = snapshot.days[rows], snapshot.table.text("value")[rows]
        self.volatilities = _volatilities(self.book)
        self.calibrated = {quote.currency for quote in self.book.calibration}
        self._rates = ExchangeRates(snapshot, book.settings.currency, book.settings.conventions)
        fits = book.price_calibration, book.dependence
        self._requoting = Requoting(snapshot, book.market, book.settings, self.calibrated, *fits)

    def exchange_rate(self, pair: Pair) -> float:
        """As it is quoted, or else its inverse or a cross; 0 if the quotes give none."""
        found = self._rates.outright(pair, self._snapshot.values)
        return found[0] if found else 0.0

    def shocked(self, shocks: Sequence[Shock]) -> Book:
        """Curves and calibrations are built again from the shocked quotes.

        A model's volatility is shocked after its calibration. Raises InputError.
        """
        source, book = self._source, self.book
        if any(shock.kind != VOLATILITY for shock in shocks):
            source = replace(source, market=self._shocked_quotes(shocks))
            book = load_book(source, self._day, {})
        models = self._shocked_models(_volatilities(book), shocks)
        return load_book(source, self._day, {"models": models}) if models else book

    def after(self, shocks: Sequence[Shock]) -> "ShockableBook":
        """The book on shocked quotes, to be shocked further. Raises InputError."""
        market = self._shocked_quotes(shocks)
        return ShockableBook(replace(self._source, market=market), self._day)

    def nudged(self, shocks: Sequence[Shock]) -> tuple[Market, Settings]:
        """Only what one bump's shocks move of the market, and the settings. Raises InputError.

        It is far quicker than `shocked`. Tenors must be spelt as in `quotes`.
        """
        snapshot, settings = self._snapshot, self.book.settings
        if shocks[0].kind == VOLATILITY:
            ((kind, changed),) = self._shocked_models(self.volatilities, shocks).items()
            own = settings.models[kind]
            own = own | {name: own[name].model_copy(update=new) for name, new in changed.items()}
            settings = settings.model_copy(update={"models": settings.models | {kind: own}})
            if kind == "rates":
                settings = self._requoting.with_prices_refitted(settings, shocks[0].name)
            return Market(self._day, {}, {}), settings
        values = {
            row: snapshot.values[row] * shock.factor + shock.shift
            for shock in shocks
            for row in snapshot.quotes[shock.kind, shock.name].tolist()
            if snapshot.table.text("tenor")[row] == shock.tenor
        }
        with holidays_added(self.book.holidays), tables_in_force(self.book.settings.conventions):
            return self._requoting.nudged(values)

    def _shocked_quotes(self, shocks: Sequence[Shock]) -> pd.DataFrame:
        """A rate that was given with its unit keeps it, as a large one needs to."""
        quotes = self._applied(self.quotes, shocks)[0]
        values = zip(quotes["value"].tolist(), self._texts, strict=True)
        own = [with_unit_if_large(repr(v)) if text.endswith("%") else v for v, text in values]
        return quotes.assign(value=own)

    def _shocked_models(
        self, volatilities: pd.DataFrame, shocks: Sequence[Shock]
    ) -> dict[str, dict[str, Any]]:
        """The overrides of the models whose volatilities are shocked."""
        volatilities, touched = self._applied(volatilities, shocks)
        models: dict[str, dict[str, Any]] = {}
        for factor in volatilities["name"][touched].unique():
            own = volatilities[volatilities["name"] == factor]
            table = dict(zip(own["tenor"], own["value"].tolist(), strict=True))
            kind, _, name = factor.partition(":")
            kind, key = ("inflation", _REAL_VOLATILITY) if kind == "real" else (kind, VOLATILITY)
            models.setdefault(kind, {}).setdefault(name, {})[key] = table.get("", table)
        return models

    def matches(self, table: pd.DataFrame, shock: Shock) -> Flags:
        """The rows that a shock moves. 12M matches 1Y."""
        rows = np.array(table["kind"] == shock.kind)
        if shock.name:
            rows &= np.array(table["name"] == shock.name)
        if shock.tenor:
            wanted = self._days(shock.kind, shock.tenor)
            rows[rows] = [self._days(shock.kind, tenor) == wanted for tenor in table["tenor"][rows]]
        return rows

    def _days(self, kind: str, tenor: str) -> object:
        form = KINDS[kind].tenor if kind in KINDS else "pillar"
        try:
            return read_tenor(form, self._day, tenor)
        except ValueError:
            return tenor

    def _applied(self, table: pd.DataFrame, shocks: Sequence[Shock]) -> tuple[pd.DataFrame, Flags]:
        values, touched = np.array(table["value"], float), np.zeros(len(table), bool)
        for shock in shocks:
            rows = self.matches(table, shock)
            values[rows] = values[rows] * shock.factor + shock.shift
            touched |= rows
        return table.assign(value=values), touched


def _volatilities(book: Book) -> pd.DataFrame:
    rows = []
    for kind, models in book.settings.models.items():
        for name, model in models.items():
            given = getattr(model, VOLATILITY, None)
            table = given if isinstance(given, dict) else {"": given}
            rows += [
                (VOLATILITY, f"{kind}:{name}", tenor, float(value))
                for tenor, value in table.items()
                if isinstance(value, int | float)
            ]
            if hasattr(model, _REAL_VOLATILITY):
                rows.append((VOLATILITY, f"real:{name}", "", getattr(model, _REAL_VOLATILITY)))
    return pd.DataFrame(rows, columns=["kind", "name", "tenor", "value"])


def read_scenarios(source: TableSource, base: ShockableBook) -> dict[str, list[Shock]]:
    """Each scenario's shocks, in the order of its rows. Raises InputError for a bad row."""
    findings = base.book.settings.inputs.applied_to(Findings())
    table = read_table(source, _LAYOUT, findings)
    names, kinds = (read_field(table, Field(column)) for column in ("scenario", "kind"))
    shifts, factors = (
        read_field(table, Field(column, parse_number, empty, required=False))
        for column, empty in (("shift", 0.0), ("factor", 1.0))
    )
    table.refuse(
        (table.text("shift") == "") & (table.text("factor") == ""),
        "shift",
        lambda _: "the row has neither a shift nor a factor",
        "Give one, or both",
    )
    known = pd.concat([base.quotes, base.volatilities], ignore_index=True)
    scenarios: dict[str, list[Shock]] = {}
    for row in np.flatnonzero(~table.faulty).tolist():
        name, tenor = table.text("name")[row], table.text("tenor")[row]
        shock = Shock(kinds[row], name, tenor, shifts[row], factors[row])
        if not base.matches(known, shock).any():
            _refuse_unmatched(table, row, known)
        scenarios.setdefault(names[row], []).append(shock)
    if not (scenarios or findings.problems):
        findings.problems.append(Problem(table.file, None, None, "it has no rows", "Add a shock"))
    if findings.problems:
        raise InputError(findings.problems)
    return scenarios


def _refuse_unmatched(table: Table, row: int, known: pd.DataFrame) -> None:
    """Name the first of the kind, name and tenor that leaves no row."""
    for column in ("kind", "name", "tenor"):
        if not (text := table.text(column)[row]):
            continue
        if not (known[column] == text).any():
            choices = [choice for choice in known[column].unique() if choice]
            remedy = offer(text, choices) if choices else "Leave it empty"
            table.refuse_row(row, column, f"'{text}' matches nothing in this run", remedy)
            return
        known = known[known[column] == text]
