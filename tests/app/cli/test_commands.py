import subprocess
import sys
from contextlib import nullcontext
from importlib.metadata import version

import pytest

import xvacube
from tests.app.small_book import BOND_CVA, BOND_VALUE, DATE, replace_in
from xvacube.cli.commands import COMMANDS
from xvacube.data.portfolio import joint_defaults


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def fail_in_last_stage(monkeypatch, error):
    def progress(stage, done, total):
        if stage == "valuation":
            raise error

    monkeypatch.setattr("xvacube.api.run.progress_bars", lambda _: nullcontext(progress))


def test_version(command):
    assert command("--version") == (0, f"xvacube {version('xvacube')}\n", "")


def test_help_imports_nothing_heavy():
    code = (
        "import sys, xvacube.cli.parser as c; c.build_parser().format_help(); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "xvacube.cli.run" in loaded
    assert not {"numpy", "pandas", "dask", "prefect", "pydantic", "rich"} & set(loaded)


def test_run_prints_the_table_and_nothing_else(command, book, tmp_path):
    status, out, err = command("run", book, "--out", tmp_path / "out", "--direct")
    assert (status, err) == (0, "")
    rows = {line.split()[0]: line.replace(",", "").split() for line in out.splitlines() if line}
    assert float(rows["NA"][1]) == round(BOND_VALUE)
    assert float(rows["NA"][4]) == pytest.approx(BOND_CVA, abs=1)
    both = float(rows["NA"][2]) + float(rows["ACME"][2])
    assert float(rows["Portfolio"][2]) == pytest.approx(both, abs=1)
    assert f"Report: {tmp_path / 'out' / DATE / 'report.html'}" in out
    assert "Replaced" not in out
    again = command("run", book, "--out", tmp_path / "out", "--direct")[1]
    assert f"Replaced the earlier run of {DATE}" in again


def test_files_need_no_book_and_check_names_them(command, book):
    files = {
        "--trades": book / "trades.csv",
        "--netting-sets": book / "netting_sets.csv",
        "--market": book / "market" / f"{DATE}.csv",
        "--config": book / "run.toml",
    }
    for option, header in {
        "--fixings": "index,date,value",
        "--counterparties": "counterparty",
        "--correlations": "first,second,value",
        "--joint-defaults": ",".join(joint_defaults.LAYOUT.required),
    }.items():
        files[option] = book.parent / f"my{option}.csv"
        files[option].write_text(f"{header}\n")
    status, out, _ = command("check", *(word for pair in files.items() for word in pair))
    assert status == 0
    assert all(str(file) in out for file in files.values())
    assert "3, of which 1 margined" in out
    (book / "netting_sets.csv").unlink()
    out = command("check", book)[1]
    assert "3, of which 0 margined" in out
    assert "netting_sets.csv" not in out
    status, _, errors = command("check", "--trades", files["--trades"])
    assert status == 2
    assert "--market" in errors


def test_options_replace_files_and_settings(command, book, tmp_path):
    files = {
        "--trades": "trades.csv",
        "--netting-sets": "netting_sets.csv",
        "--market": f"market/{DATE}.csv",
        "--config": "run.toml",
    }
    options = ["--date", DATE, "--set", "simulation.paths=64", "--out", tmp_path, "--direct"]
    for option, name in files.items():
        options += [option, (book / name).rename(tmp_path / f"my{option}{(book / name).suffix}")]
    assert command("run", book, *options)[0] == 0
    results = xvacube.open_results(tmp_path / DATE)
    assert results.cubes("netting").sizes["path"] == 64
    assert results.cubes("netting").sizes["date"] < 20
    assert results.exposure.query("netting_set == 'ACME-2'")["collateral"].abs().max() > 0


def test_warnings_go_to_standard_error_once(command, book, tmp_path):
    (book / "netting_sets.csv").rename(book / "csa.csv")
    status, out, err = command("run", book, "--out", tmp_path, "--direct")
    warnings = xvacube.open_results(tmp_path / DATE).warnings
    assert status == 0
    assert warnings
    assert err.splitlines() == [f"warning: {warning}" for warning in warnings]
    assert "warning:" not in out


@pytest.mark.parametrize("name", ["run", "check"])
def test_bad_book_lists_every_problem(command, book, tmp_path, name):
    replace_in(book / "trades.csv", "payer", "sideways")
    replace_in(book / "trades.csv", "3000000", "lots")
    options = ["--out", tmp_path / "out"] if name == "run" else []
    status, out, err = command(name, book, *options)
    assert (status, out) == (2, "")
    assert all(word in err for word in ("trades.csv", "sideways", "lots"))
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (["--example"], "--example"),
        (["--date", "30/06/2026"], "30/06/2026"),
        (["--date", "2026-07-01"], "2026-07-01"),
        (["--set", "simulation.pathz=64"], "--set, simulation.pathz"),
        (["--set", "paths"], "--set: 'paths'"),
        (["--workers", "0"], "--workers"),
        (["--paths", "256"], "--set simulation.paths="),
        (["--netting_sets=x.csv"], "nearest is --netting-sets"),
        (["--workers", "2", "--scheduler", "tcp://127.0.0.1:0"], "--workers"),
        (["--trades", "absent.csv"], "absent.csv"),
        (["--out", __file__], "is a file"),
    ],
)
def test_bad_option_is_named(command, book, tmp_path, options, named):
    status, out, err = command("run", book, "--out", tmp_path / "out", "--direct", *options)
    assert (status, out) == (2, "")
    assert named in err.split("error:")[-1]


@pytest.mark.parametrize(
    ("error", "status", "cause"),
    [
        (OSError(28, "No space left on device"), 1, "No space left on device"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_failed_run_leaves_the_earlier_result(command, book, monkeypatch, error, status, cause):
    out = book.parent / "out"
    words = "run", book, "--out", out, "--direct", "--set", "simulation.paths=64"
    assert command(*words)[0] == 0
    (published,) = out.glob("2*")
    before = contents(published)
    fail_in_last_stage(monkeypatch, error)
    failed, printed, err = command(*words, "--set", "simulation.seed=2")
    assert (failed, printed) == (status, "")
    assert len(err.splitlines()) == 1
    assert cause in err
    assert contents(published) == before


def test_debug_lets_the_traceback_through(command, book, tmp_path, monkeypatch):
    monkeypatch.setenv("XVACUBE_DEBUG", "1")
    fail_in_last_stage(monkeypatch, ZeroDivisionError())
    with pytest.raises(ZeroDivisionError):
        command("run", book, "--out", tmp_path, "--direct", "--set", "simulation.paths=64")


def test_example_is_valid_and_never_overwrites(command, tmp_path):
    folder = tmp_path / "new" / "book"
    assert command("example", folder)[0] == 0
    status, out, err = command("check", folder)
    assert (status, err) == (0, "")
    assert out.partition("Read:")[0] == command("check", "--example")[1].partition("Read:")[0]

    (folder / "trades.csv").write_text("my edits")
    before = contents(folder)
    assert command("example", folder)[0] == 2
    assert contents(folder) == before


def test_commands_ask_for_processes_and_python_for_threads(command, book, tmp_path, monkeypatch):
    asked = []

    def refuse(plan, out, cluster, *_):
        asked.append(cluster.processes)
        raise OSError("not started")

    monkeypatch.setattr("xvacube.api.run.execute_plan", refuse)
    assert command("run", book, "--out", tmp_path, "--workers", 2)[0] == 1
    with pytest.raises(OSError, match="not started"):
        xvacube.run(book, workers=2)
    assert asked == [True, False]


def test_each_command_is_a_function_of_its_name():
    assert {name.replace("-", "_") for name in COMMANDS} <= set(xvacube.__all__)
