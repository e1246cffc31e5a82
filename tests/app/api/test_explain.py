"""Each kind of change lands in its own part, and the parts equal differences of direct runs."""

import hashlib
import json
from datetime import date

import pandas as pd
import pytest

import xvacube
from tests.books import (
    EURO_CURVE,
    PARTIES,
    TODAY,
    Book,
    credit,
    hull_white,
    margin,
    quotes,
    swap,
)

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error:Rebuilt from")]

LATER = date(2026, 7, 7)
STEPS = ["time", "market", "credit", "trades", "terms"]
MEASURES = ["cva", "dva", "bilateral_cva"]
FORWARD = {"start": "2026-09-30", "fixed_rate": 0.022}
OLD = swap("A", "2028-09-30", **FORWARD)
BASE = Book([OLD]).simulation(paths=32, grid="3M:3Y")
HIGHER = quotes("zero", "EUR", {"1Y": 0.025, "5Y": 0.03})
WIDER = credit("ACME", 0.05) + credit("BANK", 0.01)
DOLLARS = BASE.but(
    trades=[OLD, swap("U", "2028-09-30", counterparty="NEWCO", currency="USD", **FORWARD)],
    netting_sets=[margin("U", 2e4, 2e4, counterparty="NEWCO")],
    market=[
        *BASE.market,
        *credit("NEWCO", 0.03),
        *quotes("zero", "USD", {"1Y": 0.03}),
        *quotes("fx", "EURUSD", 1.1),
    ],
    models={**BASE.models, "rates.USD": hull_white(), "fx.USD": {"volatility": 0.1}},
    correlations={("rates:EUR", "rates:USD"): 0.5},
)


def run(book, day, out=None):
    results = xvacube.run(**book.arguments() | {"date": day}, out=out)
    return results.xva[MEASURES].sum().to_numpy()


def explained(earlier, later, out):
    """The portfolio's parts, having checked that they add up at every level."""
    start, end = run(earlier, TODAY, out), run(later, LATER, out)
    table = xvacube.explain(out).set_index(["part", "level", "name"])
    parts = sum(table.loc[step, MEASURES] for step in STEPS)
    assert parts.to_numpy() == pytest.approx(table.loc["change", MEASURES].to_numpy(), abs=1e-7)
    assert parts.loc["portfolio"].to_numpy()[0] == pytest.approx(end - start, abs=1e-7)
    return table.xs(("portfolio", "Portfolio"), level=["level", "name"])


@pytest.mark.parametrize(
    ("part", "earlier", "later"),
    [
        ("market", BASE, BASE.but(market=HIGHER + PARTIES)),
        ("credit", BASE, BASE.but(market=EURO_CURVE + WIDER)),
        ("terms", BASE, BASE.but(netting_sets=[margin("A", 1e4, 1e4)])),
        ("terms", BASE, BASE.but(models={"rates.EUR": hull_white(volatility=0.012)})),
        ("trades", BASE, DOLLARS),
        ("trades", DOLLARS, BASE),
    ],
    ids=["rates", "spread", "margin", "model", "new name and currency", "departed name"],
)
def test_one_change_falls_in_one_part(part, earlier, later, tmp_path):
    table, aged = explained(earlier, later, tmp_path), run(earlier, LATER)
    figures = table[MEASURES]
    assert figures.loc["time"].to_numpy() == pytest.approx(aged - figures.loc["start"].to_numpy())
    assert figures.loc[part].to_numpy() == pytest.approx(figures.loc["end"].to_numpy() - aged)
    assert abs(table.loc[part, "cva"]) > 1
    assert not table.loc[[s for s in STEPS[1:] if s != part]].to_numpy().any()


def test_a_trade_booked_in_between_is_not_time(tmp_path):
    book = BASE.but(trades=[OLD, swap("B", "2028-09-30", trade_date="2026-07-02", **FORWARD)])
    table = explained(book, book, tmp_path)
    assert table.loc["trades", MEASURES].to_numpy() == pytest.approx(
        run(book, LATER) - run(BASE, LATER)
    )
    assert table.loc["trades", "cva"] > 1
    assert 0 < table.loc["time", "cva_se"] < table.loc["end", "cva_se"]


def test_a_removed_trade_ages_on_the_fixings_of_both_dates(tmp_path):
    index = "EUR-EURIBOR-6M"
    starts = {"P": "2026-06-01", "Q": "2026-07-01"}
    trades = [
        OLD,
        *(swap(n, f"2028{day[4:]}", start=day, index=index) for n, day in starts.items()),
    ]
    past, between = ({"index": index, "date": day, "value": 0.03} for day in starts.values())
    earlier = BASE.but(trades=trades, fixings=[past])
    table = explained(earlier, BASE.but(fixings=[between]), tmp_path)[MEASURES]
    aged = run(earlier.but(fixings=[past, between]), LATER)
    assert table.loc[["start", "time"]].sum().to_numpy() == pytest.approx(aged)


def test_different_paths_are_warned_of(tmp_path):
    with pytest.warns(UserWarning, match="different numbers of paths"):
        table = explained(BASE, BASE.simulation(paths=48), tmp_path)
    assert table.loc["change", "cva_se"] == pytest.approx(table["cva_se"][["start", "end"]].sum())


def test_the_command_and_its_refusals(command, tmp_path):
    out, file = tmp_path / "out", tmp_path / "parts.csv"
    start = run(BASE, TODAY, out)
    assert "fewer than two" in command("explain", out)[2]
    end = run(BASE.but(market=EURO_CURVE + WIDER), LATER, out)
    status, text, errors = command("explain", out / str(LATER), "--out", file)
    assert (status, errors) == (0, "")
    assert "ACME" in text
    change = pd.read_csv(file).query("level == 'portfolio' and part == 'change'")
    assert change[MEASURES].to_numpy()[0] == pytest.approx(end - start)
    for words, cause in (
        (("--from", "2026-07-01"), "not stored"),
        (("--from", LATER), "is not before"),
        (("--to", TODAY), "no date before"),
    ):
        status, _, errors = command("explain", out, *words)
        assert status == 2
        assert cause in errors

    folder = out / str(TODAY)
    figures = pd.read_csv(folder / "xva.csv")
    content = figures.assign(cva=figures["cva"] + 5).to_csv(index=False).encode()
    (folder / "xva.csv").write_bytes(content)
    manifest = json.loads((folder / "manifest.json").read_text())
    manifest["files"]["xva.csv"] = hashlib.sha256(content).hexdigest()
    (folder / "manifest.json").write_text(json.dumps(manifest))
    assert "does not give its stored figures: A differs by 5" in command("explain", out)[2]
