"""A book saved in any form loads as the clean one does, and so do its stored inputs."""

import csv
import io
import re
from dataclasses import fields, is_dataclass
from datetime import date
from importlib.resources import files

import numpy as np
import openpyxl
import pandas as pd
import pytest

from xvacube.data.book import BookSource, load_book
from xvacube.data.portfolio.trades import trade_layout
from xvacube.data.problems import Findings, InputError
from xvacube.data.results.stored_inputs import input_files
from xvacube.data.settings.schema import Inputs
from xvacube.data.tables.table import read_table
from xvacube.pipeline.questions.variants.shocks import ShockableBook, read_scenarios

EXAMPLE, DAY = files("xvacube.data") / "examples" / "book", date(2026, 6, 30)
TABLES = ["trades", "netting_sets", "fixings", "correlations", "counterparties", "stress"]
TABLES += ["legs", f"market/{DAY}"]
PRICES = ("EURUSD", "UK-LARGE-CAP", "CRUDE")
"""These fixings are named as the trades name them, in the same case."""
ISO, NUMBER = r"\d{4}-\d\d-\d\d", r"-?\d+(\.\d+)?(e\d+)?"
WORDS = ("type", "direction", "kind", "currency", "index", "tenor", "rating")
HEADER = "trade_id;type;counterparty;netting_set;currency;maturity;notional;notional_schedule\n"


def rewritten(rows, number, day):
    def cell(text):
        if re.fullmatch(ISO, text):
            return day(date.fromisoformat(text))
        return number(text) if re.fullmatch(NUMBER, text) else text

    return [[cell(text) for text in row] for row in rows]


def text_of(rows, **dialect):
    text = io.StringIO(newline="")
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def german(rows):
    def number(text):
        return f"{float(text):,.10f}".translate(str.maketrans(",.", ".,"))

    rows = rewritten(rows, number, lambda day: f"{day:%d.%m.%Y}")
    return "csv", ("sep=;\r\n" + text_of([["Übersicht"], [], *rows], delimiter=";")).encode(
        "cp1252"
    )


def american(rows):
    def number(text):
        return f"({-float(text):,.10f})" if text[0] == "-" else f"{float(text):,.10f}"

    header, *rows = rewritten(rows, number, lambda day: f"{day:%m/%d/%Y}")
    swapped = [name in WORDS[:-1] for name in header]
    rows = [
        [c.swapcase() if s and c not in PRICES else c for c, s in zip(row, swapped, strict=True)]
        for row in rows
    ]
    header = [name.replace("_", " ").title() for name in header]
    text = text_of([row[::-1] for row in (header, *rows)], delimiter="\t", lineterminator="\r")
    return "tsv", text.encode("utf-16")


def workbook(*sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        page = book.create_sheet()
        for row in rows:
            page.append(row)
    book.save(content)
    return content.getvalue()


def excel(rows):
    return "xlsx", workbook([["Notes"]], [["Title"], [], *rewritten(rows, float, lambda day: day)])


def parquet(rows):
    return "parquet", pd.read_csv(io.StringIO(text_of(rows))).to_parquet()


def write(folder, named):
    for name, content in named.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return BookSource(str(folder))


def plain(value):
    if isinstance(value, pd.DataFrame):
        return plain(value.drop(columns="row", errors="ignore").to_dict("list"))
    if is_dataclass(value):
        skipped = ("hashes", "inputs", "warnings")
        return [plain(getattr(value, f.name)) for f in fields(value) if f.name not in skipped]
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(each) for each in value]
    return repr(value)


@pytest.fixture(scope="module")
def clean():
    return ShockableBook(BookSource(str(EXAMPLE)), DAY)


@pytest.mark.parametrize("form", [german, american, excel, parquet])
def test_each_form_is_the_clean_book(form, clean, tmp_path):
    named = {"run.toml": (EXAMPLE / "run.toml").read_text().replace("\n", "\r\n").encode("utf-16")}
    for table in TABLES:
        rows = list(csv.reader((EXAMPLE / f"{table}.csv").read_text("utf-8").splitlines()))
        extension, content = form(rows)
        named[f"{table}.{extension}"] = content
    book = load_book(write(tmp_path / "book", named), DAY, {})
    assert plain(book) == plain(clean.book)
    write(tmp_path, input_files(book))
    assert plain(load_book(BookSource(str(tmp_path / "inputs")), DAY, {})) == plain(book)
    scenarios = read_scenarios(tmp_path / "book" / f"stress.{extension}", clean)
    assert scenarios == read_scenarios(str(EXAMPLE / "stress.csv"), clean)


def read(tmp_path, content, **settings):
    (tmp_path / "t").write_bytes(content if isinstance(content, bytes) else content.encode())
    findings = Inputs(**settings).applied_to(Findings())
    return read_table(tmp_path / "t", trade_layout(), findings), " ".join(
        map(str, findings.problems)
    )


@pytest.mark.parametrize("delimiter", ";,")
def test_what_a_file_leaves_open_needs_a_setting(tmp_path, delimiter):
    text = (HEADER + '007;IRS;NA;1E5;eur;01/02/2026;"1,000";\n').replace(";", delimiter)
    assert re.search(
        "row 2.*inputs.decimal_mark.*row 2.*inputs.date_order", read(tmp_path, text)[1]
    )
    table, _ = read(tmp_path, text, date_order="month-first", decimal_mark="point")
    cells = [column[0] for column in table.cells.values()]
    assert cells == ["007", "swap", "NA", "1E5", "EUR", "2026-01-02", "1000", ""]


def test_a_schedule_follows_and_decides_the_file(tmp_path):
    table, _ = read(tmp_path, HEADER + 'A;swap;C;;EUR;01/02/2030;1.000;"30/06/2027: 800,5"\n')
    assert [c[0] for c in table.cells.values()][-3:] == ["2030-02-01", "1000", "2027-06-30:800.5"]


def test_contradictions_name_both_rows(tmp_path):
    rows = "A;swap;C;;EUR;13/02/2030;1,5;\nB;swap;C;;EUR;02/13/2030;1.5;\n"
    assert len(re.findall("row 3.*?row 2", read(tmp_path, HEADER + rows)[1])) == 2


def test_doubtful_workbooks_are_refused(tmp_path):
    rows = [HEADER.strip().split(";"), ["A", "swap", "C", "", "EUR", DAY, "=1+1"]]
    assert "G2 is a formula with no saved value" in read(tmp_path, workbook(rows))[1]
    assert "several sheets" in read(tmp_path, workbook(rows, rows))[1]
    assert "not a readable Excel" in read(tmp_path, workbook(rows)[:200])[1]


def test_two_files_for_one_input_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"trades\.csv and trades\.xlsx"):
        load_book(write(tmp_path, {"trades.csv": b"", "trades.xlsx": b""}), DAY, {})
