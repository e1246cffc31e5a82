"""The report of stored results, and its exports."""

import io
import json
import re
import shutil
import sys

import openpyxl
import pandas as pd
import pytest

import xvacube
from tests.app.small_book import DATE
from xvacube.cli import main
from xvacube.pipeline.report import export

NAMES = ["=CMD()", "{=1+1}", "007", "</script>", "<r><t>&</t></r>", "http://example.invalid"]


def data_of(page):
    return json.loads(re.search(r'application/json">(.*?)</script>', page.read_text())[1])


def test_a_backfill_reaches_later_reports_and_they_can_be_written_again(book, tmp_path):
    out, before = tmp_path / "out", "2026-06-29"
    shutil.copy(book / "market" / f"{DATE}.csv", book / "market" / f"{before}.csv")
    settings = {"simulation.paths": 64}
    results, page = xvacube.run(book, out=out, settings=settings), out / DATE / "report.html"
    assert data_of(page)["history"] is None

    xvacube.backfill(book, start=before, end=DATE, out=out, settings=settings, drop_cubes=True)
    expected = [xvacube.open_results(out / day).xva["cva"].sum() for day in (before, DATE)]
    assert data_of(page)["history"]["portfolio"]["cva"] == pytest.approx(expected)

    page.unlink()
    excel, parquet = tmp_path / "tables.xlsx", tmp_path / "tables"
    assert main(["report", str(out), "--excel", str(excel), "--parquet", str(parquet)]) == 0
    assert data_of(page)["history"]["dates"] == [before, DATE]
    assert pd.read_parquet(parquet / "xva.parquet").equals(results.xva)
    assert "007" in [cell.value for cell in openpyxl.load_workbook(excel)["xva"]["A"]]

    (out / before / "totals.csv").write_text("altered")
    assert xvacube.report(xvacube.open_results(out / DATE)) == str(page)
    assert f"{before} is left out" in data_of(page)["warnings"][-1]


def test_names_stay_text_and_a_long_table_is_split(monkeypatch):
    monkeypatch.setattr(export, "_SHEET_ROWS", 4)
    content = export.workbook({"npv": pd.DataFrame({"trade_id": NAMES})})
    book = openpyxl.load_workbook(io.BytesIO(content))
    assert book.sheetnames == ["npv", "npv 2"]
    cells = [cell for sheet in book for cell in sheet["A"][1:]]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in NAMES]


def test_parquet_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(xvacube.InputError, match=r"xvacube\[parquet\]"):
        export.parquet_files({"npv": pd.DataFrame({"npv": [1.0]})})


def test_a_folder_without_results_is_refused(tmp_path):
    with pytest.raises(xvacube.InputError, match="holds no finished run"):
        xvacube.report(tmp_path)
