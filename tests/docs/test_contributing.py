"""The contributor's guide: its files exist, and its product takes one file and one line."""

import os
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.books import TODAY, ZERO_RATES, Book
from tests.oracles.hull_white import Curve
from xvacube.pricing.products import PRODUCTS

ROOT = Path(__file__).parents[2]
GUIDE = (ROOT / "docs" / "contributing.md").read_text("utf-8")
BLOCKS = dict(re.findall(r"```(\w+)\n(.*?)```", GUIDE, re.DOTALL))
TOY = "pricing/products/term_deposit.py"
RUN = "import pickle, sys, xvacube; xvacube.run(out='out', **pickle.load(sys.stdin.buffer))"
HAZARD, RECOVERY = 0.02, 0.4


def test_the_guide_names_files_that_exist_but_for_its_example():
    named = set(re.findall(r"`(\w+/[\w/.]*)`", GUIDE))
    assert {name for name in named if not (ROOT / name).exists()} == {TOY}
    assert "term_deposit" not in PRODUCTS


def copy_with_the_toy(package):
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "app", package, ignore=ignored)
    for layer in ("flows", "pipeline", "data", "pricing"):
        shutil.copytree(ROOT / layer, package / layer, ignore=ignored)
    (package / TOY).write_text(BLOCKS["python"], "utf-8")
    registry = package / "pricing" / "products" / "__init__.py"
    lines = registry.read_text("utf-8").splitlines(keepends=True)
    assert BLOCKS["text"].count("\n") == 1
    lines.insert(lines.index("}\n"), BLOCKS["text"])
    registry.write_text("".join(lines), "utf-8")


def deposit(notional, start, end, rate):
    """Its value, and its CVA if it has begun: with certain rates the discounted value stays."""
    start, end = ((pd.Timestamp(day) - pd.Timestamp(TODAY)).days for day in (start, end))
    discount = Curve(TODAY, ZERO_RATES)
    value = notional * (1 + rate * (end - start) / 360) * discount(end)
    value -= notional * discount(start) if start > 0 else 0.0
    return value, (1 - RECOVERY) * value * -np.expm1(-HAZARD * end / 365)


@pytest.mark.slow
def test_the_toy_product_runs_from_its_row_to_the_report(tmp_path):
    copy_with_the_toy(tmp_path / "xvacube")
    (tmp_path / "trades.csv").write_text(BLOCKS["csv"])
    book = Book([], bank=None, models={"rates.EUR": {"model": "deterministic"}}, conventions={})
    arguments = book.simulation(paths=256, grid="6M:2Y").arguments() | {"trades": "trades.csv"}
    # numba's cache goes by a file's path, so the copy would compile every kernel again.
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-c", RUN]
    subprocess.run(
        command, input=pickle.dumps(arguments), cwd=tmp_path, env=environment, check=True
    )

    folder = tmp_path / "out" / str(TODAY)
    values, shares = (
        pd.read_csv(folder / f, index_col="trade_id") for f in ("npv.csv", "allocation.csv")
    )
    expected = pd.DataFrame(
        {
            "SHORT": deposit(1e6, "2026-03-31", "2027-06-30", 0.03),
            "LONG": deposit(2e6, "2026-06-30", "2028-06-30", 0.035),
            "LATER": deposit(1e6, "2026-12-30", "2027-12-30", 0.04),
        },
        index=["npv", "cva"],
    ).T
    assert values["npv"].to_dict() == pytest.approx(expected["npv"].to_dict(), abs=0.01)
    begun = expected["cva"][["SHORT", "LONG"]]
    np.testing.assert_allclose(shares["cva"][begun.index], begun, rtol=1e-5)
    sets = pd.read_csv(folder / "xva.csv", index_col="netting_set")
    assert sets.loc["CASH", "cva"] == pytest.approx(begun.sum(), rel=1e-5)
    report = (folder / "report.html").read_text("utf-8")
    assert all(f'"{name}"' in report for name in ("CASH", *expected.index))
