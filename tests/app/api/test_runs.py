"""`xvacube.runs` and `xvacube.prune`."""

import pytest

import xvacube
from tests.app.dated_book import DATES, FIRST, SECOND, THIRD, files, history
from tests.app.small_book import replace_in

pytestmark = pytest.mark.slow


def abandon_work(out, day):
    (work := out / f".{day}-{'0' * 32}").mkdir()
    (work / "left").write_text("over")
    return work


def rows(table, column):
    return list(zip(table["date"].astype(str), table[column], strict=True))


def test_each_run_is_listed_with_its_totals(filled):
    table = xvacube.runs(filled / "out")
    assert rows(table, "status") == [(day, "complete") for day in DATES]
    for run in table.itertuples():
        results = xvacube.open_results(run.path)
        total = results.totals.set_index("level").loc["portfolio"]
        assert (run.cva, run.dva) == pytest.approx((total["cva"], total["dva"]))
        assert (run.netting_sets, run.currency, run.cubes) == (len(results.xva), "EUR", True)
        assert run.bytes == sum(map(len, files(results.path).values()))
        assert len(xvacube.runs(results)) == 1


def test_damaged_and_unfinished_runs_have_no_figures(stored):
    _, out = stored
    replace_in(out / FIRST / "xva.csv", "007", "7")
    abandon_work(out, SECOND)
    table = xvacube.runs(out)
    assert rows(table[table["cva"].isna()], "status") == [
        (FIRST, "damaged"),
        (SECOND, "unfinished"),
    ]


def test_an_empty_folder_gives_the_same_columns(filled, tmp_path):
    assert xvacube.runs(tmp_path).dtypes.equals(xvacube.runs(filled / "out").dtypes)
    assert xvacube.prune(tmp_path, keep=1).empty


def test_pruning_returns_what_a_dry_run_foretold(stored):
    _, out = stored
    work, before = abandon_work(out, THIRD), files(out)
    foretold = xvacube.prune(out, before=SECOND, unfinished=True, dry_run=True)
    assert rows(foretold, "removed") == [(FIRST, "run"), (THIRD, "unfinished")]
    assert files(out) == before
    assert xvacube.prune(out, before=SECOND, unfinished=True).equals(foretold)
    assert not work.exists()
    assert set(history(out)["date"]) == {SECOND, THIRD}
    assert rows(xvacube.prune(out, keep=1, cubes_only=True), "removed") == [(SECOND, "cubes")]
    assert rows(xvacube.runs(out), "cubes") == [(SECOND, False), (THIRD, True)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "nothing is to be removed"),
        ({"keep": 0}, "keep: 0 is not"),
        ({"keep": -1}, "keep: -1 is not"),
        ({"keep": True}, "keep: True is not"),
        ({"before": "June"}, "before: 'June' is not a date"),
        ({"before": THIRD, "keep": 1}, "together with before"),
        ({"cubes_only": True, "unfinished": True}, "no runs are chosen"),
    ],
)
def test_a_bad_choice_removes_nothing(stored, arguments, message):
    before = files(stored[1])
    with pytest.raises(xvacube.InputError, match=message):
        xvacube.prune(stored[1], **arguments)
    assert files(stored[1]) == before
