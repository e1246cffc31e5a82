"""What each release stored still opens whole, and a newer format is refused.

Each `format_N` has a book, and the results of two dates as that release wrote them: the earlier
with its cubes dropped. Never edit or rewrite one.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import xvacube
from xvacube.cli import main
from xvacube.data.results.result_store import FORMAT_VERSION

STORED = sorted(Path(__file__).parent.glob("format_*"))
EARLIER, LATER = "2026-06-29", "2026-06-30"
STAGES = ("scenarios", "cashflows", "netting", "margin", "valuation")

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(params=STORED, ids=lambda folder: folder.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_every_format_up_to_the_present_one_is_kept():
    found = [json.loads((f / "results" / LATER / "manifest.json").read_text()) for f in STORED]
    assert sorted(own["format_version"] for own in found) == list(range(1, FORMAT_VERSION + 1))


@pytest.mark.parametrize("day", [EARLIER, LATER])
def test_every_table_opens_with_every_cell(stored, day):
    results = xvacube.open_results(stored / "results" / day)
    files = list((stored / "results" / day).glob("*.csv"))
    assert len(files) >= 10
    for file in files:
        written, table = pd.read_csv(file), getattr(results, file.stem)
        assert len(table) == len(written)
        for column, values in written.dropna(axis=1, how="all").items():
            read = table[column][values.notna()]
            if values.dtype.kind == "f":
                np.testing.assert_allclose(read.astype(float), values.dropna(), rtol=1e-12)
            else:
                assert read.astype(str).tolist() == values.dropna().astype(str).tolist()


def test_every_cube_opens_and_agrees_with_the_tables(stored):
    results = xvacube.open_results(stored / "results")
    cubes = {stage: results.cubes(stage).load() for stage in STAGES}
    for stage, own in cubes.items():
        plain = xr.open_zarr(stored / "results" / LATER / "cubes.zarr", group=stage).load()
        for name in plain.variables:
            np.testing.assert_array_equal(own[name], plain[name])
    exposure = (cubes["netting"]["value"].sel(netting_set="OPEN").clip(min=0)).mean("path")
    listed = results.exposure.query("netting_set == 'OPEN'")
    np.testing.assert_allclose(exposure.sel(date=listed["date"].to_numpy()), listed["ee"], 1e-5)


def test_the_report_and_the_listing_have_both_dates(stored, capsys):
    page = Path(xvacube.report(stored / "results", excel=stored / "tables.xlsx"))
    assert EARLIER in page.read_text("utf-8")
    assert "xva" in pd.ExcelFile(stored / "tables.xlsx").sheet_names
    assert main(["runs", str(stored / "results")]) == 0
    assert [line.split()[-1] for line in capsys.readouterr().out.splitlines()[-2:]] == [
        "dropped",
        "kept",
    ]


@pytest.mark.slow
def test_it_answers_questions(stored):
    out = stored / "results"
    before = contents(out)
    same = pd.DataFrame({"netting_set": ["CSA"], "mta": [1000]})
    with pytest.warns(UserWarning, match="other versions of xvacube"):
        assert xvacube.what_if(out, terms=same)["cva_change"].abs().max() < 1e-3
    wider = pd.DataFrame([{"scenario": "Wider", "kind": "cds", "shift": 0.01}])
    assert (xvacube.stress(out, wider)["cva_change"] > 0).all()
    assert (xvacube.sensitivities(out, only="credit")["cva_change"] > 0).any()
    assert "market" in set(xvacube.explain(out)["part"])
    assert contents(out) == before


@pytest.mark.slow
def test_its_book_runs_into_its_folder_with_the_same_meaning(stored):
    old = xvacube.open_results(shutil.copytree(stored / "results" / LATER, stored / LATER))
    new = xvacube.run(stored / "book", out=stored / "results")
    pd.testing.assert_frame_equal(new.npv[list(old.npv)], old.npv, rtol=1e-6)
    allowed = stats.t.isf(1e-5, old.manifest["error_degrees_of_freedom"])
    for figure in ("cva", "dva"):
        error = np.hypot(old.xva[f"{figure}_se"], new.xva[f"{figure}_se"])
        assert ((new.xva[figure] - old.xva[figure]).abs() <= allowed * error).all()
    assert set(pd.read_csv(stored / "results" / "history.csv")["date"]) == {EARLIER, LATER}


@pytest.mark.parametrize(
    "words",
    [
        f"report results/{EARLIER}",
        "report results",
        "runs results",
        "runs results --keep 1",
        f"what-if results/{EARLIER} --remove SWAP",
        "explain results",
        "run book --out results --direct",
        f"run book --date {EARLIER} --out results --direct",
        f"backfill book --from {EARLIER} --to {LATER} --out results --direct",
    ],
)
def test_a_newer_format_is_refused_and_left_alone(stored, words, capsys, monkeypatch):
    monkeypatch.chdir(stored)
    file = stored / "results" / EARLIER / "manifest.json"
    file.write_text(json.dumps({"format_version": FORMAT_VERSION + 1}))
    before = contents(stored)
    assert main(words.split()) == 2
    error = capsys.readouterr().err
    assert f"{EARLIER}/manifest.json: has format {FORMAT_VERSION + 1}" in error
    assert "Upgrade xvacube" in error
    assert contents(stored) == before
