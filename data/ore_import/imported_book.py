"""Put together the files of a book from an ORE run, and write them to a new folder."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import tomlkit

from xvacube.data.file_names import FILES, ORE_FILES
from xvacube.data.ore.record import plain
from xvacube.data.ore_import.agreements import import_agreements
from xvacube.data.ore_import.commodities import import_commodities
from xvacube.data.ore_import.correlations import import_correlations
from xvacube.data.ore_import.credit_curves import import_credit
from xvacube.data.ore_import.currency_basis import split_off_basis
from xvacube.data.ore_import.documents import joined_content
from xvacube.data.ore_import.equities import import_equities
from xvacube.data.ore_import.exchange_rates import import_exchange_rates
from xvacube.data.ore_import.fixings import import_fixings
from xvacube.data.ore_import.fx_conventions import define_pairs
from xvacube.data.ore_import.holidays import import_holidays
from xvacube.data.ore_import.indices import define_indices
from xvacube.data.ore_import.inflation import import_inflation
from xvacube.data.ore_import.model_entries import Factors
from xvacube.data.ore_import.notes import HEADINGS, Note
from xvacube.data.ore_import.ore_run import OreRun, Row
from xvacube.data.ore_import.price_models import import_fx_models
from xvacube.data.ore_import.rate_models import import_rate_models
from xvacube.data.ore_import.reports import read_values
from xvacube.data.ore_import.run_settings import import_settings
from xvacube.data.ore_import.yield_curves import check_report_is_current, curve_rows, import_curves
from xvacube.data.problems import InputError, Problem
from xvacube.pricing.dates.calendars import holidays_added
from xvacube.pricing.dates.own_tables import ConventionTables, tables_in_force
from xvacube.pricing.market.today import Market

NOTES_FILE = "ore-import.md"
_DIGITS = 12


@dataclass(frozen=True)
class WrittenBook:
    """`ore_values` has ORE's value of each trade that it priced, in the reporting `currency`."""

    day: date
    currency: str
    notes: list[Note]
    ore_values: dict[str, float]


def import_book(file: Path, out: Path, outputs: Path | None) -> WrittenBook:
    """Write the book of an ore.xml to `out`. Raises InputError, and then has written nothing."""
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        cause = "exists and is not an empty folder, and nothing is overwritten"
        raise InputError([Problem(str(out), None, None, cause, "Name a new or empty folder")])
    run = OreRun.read(file, outputs)
    check_report_is_current(run)
    holidays = import_holidays(run)
    conventions = define_indices(run) | define_pairs(run)
    with holidays_added(frozenset(holidays)), tables_in_force(conventions):
        files = _book_files(run, conventions)
    if holidays:
        files[FILES["holidays"]] = _table(("calendar", "date"), holidays)
    values = read_values(run.master.report("npv"), run.currency)
    notes = run.notes.in_order()
    _write(out, files | {NOTES_FILE: _notes_page(run, notes)})
    return WrittenBook(run.day, run.currency, notes, values)


def _book_files(run: OreRun, conventions: ConventionTables) -> dict[str, bytes]:
    curves, blank_rows = import_curves(run)
    exchange_rates, factors = import_exchange_rates(run), Factors()
    prices = {run.currency: 1.0} | {row.name[:3]: row.value for row in exchange_rates if row.value}
    points = split_off_basis(run, curves, prices)
    import_rate_models(run, Market(run.day, curves, {}), factors)
    import_fx_models(run, factors)
    import_equities(run, curves, factors)
    import_inflation(run, factors)
    import_commodities(run, factors)
    rows = [*exchange_rates, *import_credit(run), *factors.rows, *blank_rows]
    rows += [*points, *curve_rows(run, curves)]
    tables = {"conventions": conventions, "models": factors.models}
    settings = import_settings(run) | {name: table for name, table in tables.items() if table}
    files = {
        ORE_FILES["trades"]: joined_content(
            run.master.files("setup", "portfolioFile"), "Portfolio"
        ),
        f"market/{run.day}.csv": _table(Row._fields, rows),
        FILES["config"]: tomlkit.dumps(settings).encode(),
    }
    if fixings := import_fixings(run):
        files[FILES["fixings"]] = _table(("index", "date", "value"), fixings)
    if correlations := import_correlations(run, factors):
        files[FILES["correlations"]] = _table(("first", "second", "value"), correlations)
    return files | import_agreements(run, prices)


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *(map(_cell, row) for row in rows)])
    return text.getvalue().encode()


def _cell(value: object) -> str:
    if isinstance(value, float):
        return plain(float(f"{value:.{_DIGITS}g}"))
    return "" if value is None else str(value)


def _notes_page(run: OreRun, notes: list[Note]) -> bytes:
    lines = [f"# Imported from {run.master.file.name}, as of {run.day}"]
    for status, heading in HEADINGS.items():
        if own := [f"- {note}" for note in notes if note.status == status]:
            lines += ["", f"## {heading}", "", *own]
    return "\n".join([*lines, ""]).encode()


def _write(out: Path, files: dict[str, bytes]) -> None:
    """All of the files or none."""
    written = []
    try:
        for name, content in files.items():
            (out / name).parent.mkdir(parents=True, exist_ok=True)
            with (out / name).open("xb") as file:
                written.append(out / name)
                file.write(content)
    except OSError as error:
        for path in written:
            path.unlink()
        if (out / "market").is_dir() and not any((out / "market").iterdir()):
            (out / "market").rmdir()
        cause = f"the book cannot be written ({error.strerror})"
        raise InputError([Problem(str(out), None, None, cause, "Name another folder")]) from error
