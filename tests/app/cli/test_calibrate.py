"""`xvacube calibrate` on simulated histories whose parameters are known."""

import shlex
import tomllib
from datetime import date, timedelta
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from xvacube.cli import main
from xvacube.pricing.calibration.history import Walk

FACTORS = ("rates:EUR", "rates:USD", "fx:USD", "equity:BRK.B", "credit:ACME")
VOLATILITIES = (0.008, 0.011, 0.1, 0.2, 0.08)
LOADINGS = np.array([0.8, 0.7, -0.5, 0.4, -0.6])
CORRELATIONS = np.outer(LOADINGS, LOADINGS) + np.diag(1 - LOADINGS**2)
GROWTH, REVERSION = 0.6, 0.2
CONFIG = f"""\
currency = "EUR"  # of the accounts
[models.rates.USD]
mean_reversion = {REVERSION}
[models.fx.USD]
model = "gbm"
[simulation]
paths = 64
"""
TRADES = """\
trade_id,type,counterparty,netting_set,currency,notional,start,maturity,direction,fixed_rate
B,bond,ACME,,USD,100,2020-01-15,2027-01-15,buy,0.03
"""


def zero_rows(currency, reversion, state):
    tenors = np.array([1, 2, 5, 10, 20])
    rates = 0.02 + state * -np.expm1(-reversion * tenors) / (reversion * tenors)
    return [f"zero,{currency},{tenor}Y,{rate}" for tenor, rate in zip(tenors, rates, strict=True)]


def write_history(folder, count, lacking=lambda at, row: False):
    """Snapshots 1 to 7 days apart. The dollar's price grows at 0 and the share's at GROWTH."""
    generator = np.random.default_rng(0)
    (folder / "market").mkdir(parents=True)
    (folder / "run.toml").write_text(CONFIG)
    (folder / "trades.csv").write_text(TRADES)
    day, euro, dollar, fx, share, hazard = date(2021, 1, 4), 0.0, 0.0, 0.9, 50.0, 0.04
    for at in range(count):
        rows = [*zero_rows("EUR", 0.03, euro), *zero_rows("USD", REVERSION, dollar)]
        rows += [f"fx,EURUSD,,{1 / fx}", f"equity,BRK.B,,{share}", "recovery,ACME,,0.4"]
        rows += [f"cds,ACME,1Y,{0.6 * (0.04 + (hazard - 0.04) * 2 * -np.expm1(-0.5))}"]
        rows += ["hazard,STILL,,0.01", "recovery,STILL,,0.4"]
        kept = ["kind,name,tenor,value", *(row for row in rows if not lacking(at, row))]
        (folder / f"market/{day}.csv").write_text("\n".join(kept))
        day += timedelta(days := int(generator.integers(1, 8)))
        step = days / 365
        shocks = np.linalg.cholesky(CORRELATIONS) @ generator.normal(size=5) * VOLATILITIES
        shocks *= np.sqrt(step)
        euro += shocks[0] - 0.03 * euro * step
        dollar += shocks[1] - REVERSION * dollar * step
        fx *= np.exp(shocks[2] - 0.5 * 0.1**2 * step)
        share *= np.exp(shocks[3] + (GROWTH - 0.5 * 0.2**2) * step)
        hazard += 0.5 * (0.04 - hazard) * step + np.sqrt(hazard) * shocks[4]
    return folder


def calibrate(book, out, *options):
    return main(["calibrate", str(book), "--out", str(out), *options])


def test_known_parameters_are_found_and_a_run_reads_them(tmp_path, capsys, monkeypatch):
    book = write_history(tmp_path / "a book", 400, lambda at, row: at == 9 and "zero,USD" in row)
    (book / "correlations.csv").write_text("first,second,value\ncredit:STILL,fx:USD,0.25\n")
    assert calibrate(book, tmp_path / "fit") == 0
    printed = capsys.readouterr()
    assert "rates:USD: not quoted on" in printed.err
    assert "credit:STILL: not estimated, as the quotes never move" in printed.err

    known = {(f, "volatility"): v for f, v in zip(FACTORS, VOLATILITIES, strict=True)}
    known |= {(factor, "drift"): 0.0 for factor in FACTORS[:3]} | {(FACTORS[3], "drift"): GROWTH}
    for a, b in combinations(range(5), 2):
        known[FACTORS[a], f"correlation with {FACTORS[b]}"] = CORRELATIONS[a, b]
    table = pd.read_csv(tmp_path / "fit/estimates.csv", index_col=["factor", "parameter"])
    assert set(table.index) == known.keys()
    for key, value in known.items():
        assert abs(table["estimate"][key] - value) < 4 * table["standard_error"][key], key

    text = (tmp_path / "fit/run.toml").read_text()
    config = tomllib.loads(text)
    assert "# of the accounts" in text
    assert config["simulation"] == {"paths": 64}
    assert config["models"]["rates"]["USD"]["mean_reversion"] == REVERSION
    assert "drift" in config["models"]["equity"]["BRK.B"]
    drifts = table.xs("drift", level="parameter")
    idle = drifts["estimate"].abs() < 1.966 * drifts["standard_error"]
    assert text.count("# drift =") == idle.sum() > 0
    assert "fx:USD,credit:STILL,0.25" in (tmp_path / "fit/correlations.csv").read_text()
    monkeypatch.chdir(tmp_path)
    assert main([*shlex.split(printed.out.partition("To use them: xvacube")[2]), "--direct"]) == 0


def test_standard_errors_match_the_scatter_of_estimates():
    generator, trials = np.random.default_rng(0), 1000
    steps = generator.integers(1, 8, 250) / 365
    times, found = np.cumsum(steps), []
    for shocks in generator.normal(size=(trials, 2, 250)) * np.sqrt(steps):
        first = Walk(times, np.cumsum(0.2 * shocks[0]) + 0.1 * times)
        second = Walk(times, np.cumsum(0.6 * shocks[0] + 0.8 * shocks[1]))
        estimates = first.volatility(), first.drift(), first.correlation(second)
        found.append([(estimate.value, estimate.error) for estimate in estimates])
    values, errors = np.transpose(found, (2, 0, 1))
    scatter = values.std(axis=0)
    assert np.all(np.abs(values.mean(axis=0) - [0.2, 0.1, 0.6]) < 4 * scatter / np.sqrt(trials))
    assert errors.mean(axis=0) == pytest.approx(scatter, rel=4 / np.sqrt(2 * trials))


def test_impossible_correlations_are_written_possible(tmp_path, capsys):
    book = write_history(tmp_path / "book", 30)
    (book / "run.toml").write_text(CONFIG + "[models.equity.Y]\nvolatility = 0.3\n")
    rows = "first,second,value\nequity:Y,rates:EUR,0.95\nequity:Y,rates:USD,-0.95\n"
    (book / "correlations.csv").write_text(rows)
    assert calibrate(book, tmp_path / "fit") == 0
    printed = capsys.readouterr()
    assert "can hold together" in printed.err
    assert main(["check", *shlex.split(printed.out.partition("xvacube run")[2])[:-2]]) == 0


def test_a_short_history_and_the_books_own_folder_are_refused(tmp_path, capsys):
    book = write_history(tmp_path / "book", 12)
    assert calibrate(book, tmp_path / "fit", "--to", "2021-01-12") == 2
    assert "too short" in capsys.readouterr().err
    assert calibrate(book, book) == 2
    assert (book / "run.toml").read_text() == CONFIG
    (book / "run.toml").unlink()
    assert calibrate(book, tmp_path / "fit") == 0
