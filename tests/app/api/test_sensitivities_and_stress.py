"""Sensitivities and stress scenarios, against full runs of a book that is bumped by hand."""

import io
import math

import pandas as pd
import pytest

import xvacube
from tests.app.small_book import BOND_CVA, BOND_VALUE, DATE, HAZARD, RECOVERY, write_book
from xvacube.cli import main
from xvacube.data.example import example_folder
from xvacube.data.sources import BookSource
from xvacube.pipeline.questions import reruns
from xvacube.pipeline.questions.variants.shocks import ShockableBook, read_scenarios
from xvacube.pipeline.runs.simulation import Simulation

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MEASURES = ["cva", "dva", "bilateral_cva"]
CHANGES = [f"{name}_change" for name in MEASURES]
HEADER = "scenario,kind,name,tenor,shift,factor\n"
CIR = {"initial": 0.005, "mean_reversion": 0.3, "long_term": 0.01, "volatility": 0.08}
QUOTES = "cds,ACME,1Y,0.05\ncds,ACME,3Y,0.08\nhazard,BANK,1Y,0.03\nhazard,BANK,5Y,0.06\n"


def table(text):
    return pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)


class Book:
    def __init__(self, folder, settings=None, **tables):
        self.folder, self.tables = folder, tables
        self.settings = {"simulation.paths": 128} | (settings or {})
        text = (folder / "market" / f"{DATE}.csv").read_text()
        text = text.replace("hazard,ACME,,0.02\n", "").replace("hazard,BANK,,0.01\n", QUOTES)
        self.market = table(text + tables.pop("quotes", "")).astype({"value": float})
        self.base = self.run(self.market)

    def run(self, market, **settings):
        settings = self.settings | settings
        return xvacube.run(self.folder, date=DATE, market=market, settings=settings, **self.tables)

    def bumped(self, name, tenor, kind, shift=0.0, factor=1.0):
        market = self.market.copy()
        rows = (market["name"] == name) & (market["tenor"] == tenor) & (market["kind"] == kind)
        assert rows.sum() == 1
        market.loc[rows, "value"] = market.loc[rows, "value"] * factor + shift
        return self.run(market)

    def assert_change(self, found, factor, tenor, after, rel, before=None, bumps=1):
        """Set by set, to a share of the bump's largest effect. The runs are `bumps` apart."""
        runs = before or self.base, after
        before, after = (r.xva.set_index("netting_set")[MEASURES] for r in runs)
        expected = (after - before) / bumps
        own = found[(found["factor"] == factor) & (found["tenor"] == tenor)]
        sets = own[own["level"] == "netting_set"].set_index("name")[CHANGES]
        assert expected.abs().to_numpy().max() > 0
        for name, row in expected.iterrows():
            got = sets.reindex([name], fill_value=0.0).to_numpy()[0]
            rounding = 2**-23 * before.loc[name].abs().max()  # a full run's weights are float32
            assert got == pytest.approx(row.to_numpy(), abs=rel * row.abs().max() + rounding)
        total = own[own["level"] == "portfolio"][CHANGES].to_numpy()[0]
        assert total == pytest.approx(sets.sum().to_numpy())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_book(tmp_path_factory.mktemp("shocks") / "book")


@pytest.fixture(scope="module")
def book(folder):
    return Book(folder)


@pytest.fixture
def computed(monkeypatch):
    stages, compute = [], Simulation.compute
    monkeypatch.setattr(Simulation, "compute", lambda *a: (stages.append(a[1]), compute(*a)))
    return stages


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"valuation.default_model": "continuous"},
        {"valuation": {"close_out": "risk-free", "estimator": "cashflow"}},
        {
            "models": {"credit": {"default": CIR}},
            "simulation.grid": None,
            "simulation.paths": 1024,  # one path's jump counts for more under one-way settlement
            "valuation.settlement": "one-way",
        },
    ],
)
@pytest.mark.slow
def test_one_pass_over_the_stored_cubes_equals_full_runs(folder, settings, computed):
    book = Book(folder, settings)
    computed.clear()
    found = xvacube.sensitivities(book.base, only="credit")
    assert not computed
    # The second-order term is half of the bump's cumulative hazard: 3e-4 of the first.
    # A rerun jumps when a path changes its piece of the settlement, so the runs are far apart.
    for name, tenor, kind in (("ACME", "3Y", "cds"), ("BANK", "1Y", "hazard")):
        down, up = (book.bumped(name, tenor, kind, shift) for shift in (-1e-3, 1e-3))
        book.assert_change(found, name, tenor, up, rel=2e-3, before=down, bumps=20)


def test_a_bond_has_its_closed_form(book):
    found = xvacube.sensitivities(book.base, only=["credit"]).set_index(["factor", "name"])
    row = found.sort_index().loc["NA", "007"].squeeze()
    expected = (1 - RECOVERY) * BOND_VALUE * -math.expm1(-HAZARD - 1e-4) - BOND_CVA
    assert abs(row["cva_change"] - expected) < 4 * row["cva_change_se"] + 1e-4 * expected


@pytest.mark.slow
def test_replacement_close_outs_are_rerun_with_counterparties_together(
    folder, computed, monkeypatch
):
    book = Book(folder, {"valuation.close_out": "c"})
    computed.clear()
    valued, figures_alone = [], reruns.figures_alone
    monkeypatch.setattr(reruns, "figures_alone", lambda *a: valued.append(a) or figures_alone(*a))
    found = xvacube.sensitivities(book.base, only="credit")
    assert not computed
    assert len(valued) == 4  # two tenors of the counterparties, and two of the bank
    for name, tenor, kind in (("ACME", "1Y", "cds"), ("NA", "", "hazard")):
        book.assert_change(found, name, tenor, book.bumped(name, tenor, kind, 1e-4), rel=1e-6)


@pytest.mark.slow
def test_a_reference_and_a_share_move_the_sets_that_hold_them(folder):
    trades = table(
        "trade_id,type,counterparty,currency,notional,start,maturity,direction,spread,reference,"
        "underlying,quantity,strike,netting_set\n"
        "1,cds,ACME,EUR,1000000,2026-06-30,2029-06-20,buy,0.01,NA,,,,A\n"
        "2,equity_forward,NA,EUR,,,2027-06-18,buy,,,BRK.B,1000,100,B\n"
    )
    tables = {"trades": trades, "netting_sets": table("netting_set,counterparty\n")}
    settings = {"models": {"equity": {"BRK.B": {"volatility": 0.2}}}}
    book = Book(folder, settings, quotes="equity,BRK.B,,100\n", **tables)
    found = xvacube.sensitivities(book.base, only=["credit", "equity"], method="bump")
    book.assert_change(found, "NA", "", book.bumped("NA", "", "hazard", 1e-4), rel=1e-6)
    after = book.bumped("BRK.B", "", "equity", factor=1.01)
    book.assert_change(found, "BRK.B", "", after, rel=1e-6)


@pytest.mark.slow
def test_market_bumps_equal_full_runs(folder):
    trades = table((folder / "trades.csv").read_text())
    trades.loc[0, "currency"] = "USD"
    models = {"rates": {"USD": {"model": "deterministic"}}, "fx": {"USD": {"volatility": 0.1}}}
    quotes = "zero,USD,5Y,0.03\nfx,EURUSD,,1.1\n"
    book = Book(folder, {"currency": "EUR", "models": models}, trades=trades, quotes=quotes)
    found = xvacube.sensitivities(book.base, only=["rates", "fx", "volatility"], method="bump")
    after = book.run(book.market, **{"models.rates.EUR.volatility": 0.0081})
    book.assert_change(found, "rates:EUR", "", after, rel=1e-4)
    book.assert_change(found, "EUR", "10Y", book.bumped("EUR", "10Y", "zero", 1e-4), rel=1e-6)
    dollar = found[(found["risk"] == "fx") & (found["name"] == "007")]["cva_change"].item()
    assert dollar == pytest.approx(0.01 * book.base.xva.set_index("netting_set").cva["007"], 1e-3)


def test_a_scenario_equals_a_full_run(book):
    rows = "up,cds,ACME,36M,0.001,1.2\nup,volatility,,,,2\nsame,zero,,,0,\n"
    with pytest.warns(UserWarning, match="'same': It moves nothing"):
        found = xvacube.stress(book.base, table(HEADER + rows))
    market = book.market.replace({"value": {0.08: 0.08 * 1.2 + 0.001}})
    expected = book.run(market, **{"models.rates.EUR.volatility": 0.016}).xva
    up = found[found["scenario"] == "up"].set_index("name").loc[expected["netting_set"]]
    columns = [*MEASURES, "cva_se"]
    assert up[columns].to_numpy() == pytest.approx(expected[columns].to_numpy())
    assert up["base_cva"].to_numpy() == pytest.approx(book.base.xva["cva"].to_numpy())
    assert not found[found["scenario"] == "same"][CHANGES].to_numpy().any()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,cds,ACMEE,,0.01,", "row 2, name: 'ACMEE' matches nothing.*'ACME'"),
        ("a,cds,ACME,2Y,0.01,", "row 2, tenor: '2Y' matches nothing"),
        ("a,equity,,,,0.5", "row 2, kind: 'equity' matches nothing"),
        ("a,cds,,,,", "neither a shift nor a factor"),
        ("a,cds,,,much,", "not a finite number"),
        ("a,cds,ACME,1Y,0.5,", "scenario 'a', cds ACME 3Y: .* impossible"),
        ("", "no rows"),
    ],
)
def test_bad_scenarios_are_refused(book, rows, message):
    with pytest.raises(xvacube.InputError, match=message):
        xvacube.stress(book.base, table(HEADER + rows))


def test_an_unknown_risk_is_refused(book):
    with pytest.raises(xvacube.InputError, match="nearest known is 'rates'"):
        xvacube.sensitivities(book.base, only="rate")


def test_the_example_scenarios_fit_the_example():
    base = ShockableBook(BookSource(str(example_folder())), pd.Timestamp(DATE).date())
    for shocks in read_scenarios(example_folder() / "stress.csv", base).values():
        assert base.shocked(shocks).hashes != base.book.hashes


def test_the_commands_print_and_write_and_leave_the_result_alone(book, tmp_path, capsys):
    def contents():
        return {f: f.read_bytes() for f in book.base.path.parent.rglob("*") if f.is_file()}

    before, out, file = contents(), tmp_path / "out.csv", tmp_path / "stress.csv"
    file.write_text(HEADER + "Wider,cds,,,,2\n")
    main(["sensitivities", str(book.base.path.parent), "--only", "credit", "--out", str(out)])
    assert "ACME 3Y +1 bp" in capsys.readouterr().out
    assert set(pd.read_csv(out)["risk"]) == {"credit"}
    main(["stress", str(book.base.path), str(file), "--out", str(out)])
    assert "Wider" in capsys.readouterr().out
    assert pd.read_csv(out)["cva_change"].iloc[-1] > 0
    assert contents() == before
