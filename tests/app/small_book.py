"""A small book whose bond has a value and a CVA in closed form, and a way to run the command."""

import math
import subprocess
import sys

import pandas as pd

DATE = "2026-06-30"
RATE, HAZARD, RECOVERY, NOTIONAL = 0.02, 0.03, 0.4, 1e6
BOND_VALUE = NOTIONAL * math.exp(-RATE)
BOND_CVA = (1 - RECOVERY) * BOND_VALUE * (1 - math.exp(-HAZARD))

# NA and 007 are names that a careless CSV reader turns into a missing value and a number.
TRADES = """\
trade_id,type,counterparty,netting_set,currency,notional,start,maturity,direction,fixed_rate
001,bond,NA,007,EUR,1000000,2026-06-30,2027-06-30,buy,0
002,swap,ACME,ACME-1,EUR,5000000,2026-09-30,2029-09-28,payer,0.02
003,swap,ACME,ACME-2,EUR,3000000,2026-10-31,2028-10-31,receiver,0.021
"""
# The margin period is as long as a step of the grid, so a run has nothing to warn of.
NETTING_SETS = """\
netting_set,counterparty,threshold_counterparty,threshold_bank,mta,mpor_days
ACME-2,ACME,5000,5000,1000,92
"""
MARKET = f"""\
kind,name,tenor,value
zero,EUR,1Y,{RATE}
zero,EUR,10Y,{RATE}
hazard,NA,,{HAZARD}
recovery,NA,,{RECOVERY}
hazard,ACME,,0.02
recovery,ACME,,0.4
hazard,BANK,,0.01
recovery,BANK,,0.4
"""
SETTINGS = """\
bank = "BANK"

[simulation]
paths = 2048
grid = "3M:4Y"

[models.rates.EUR]
mean_reversion = 0.03
volatility = 0.008
"""


def write_book(folder):
    (folder / "market").mkdir(parents=True)
    (folder / "trades.csv").write_text(TRADES)
    (folder / "netting_sets.csv").write_text(NETTING_SETS)
    (folder / "market" / f"{DATE}.csv").write_text(MARKET)
    (folder / "run.toml").write_text(SETTINGS)
    return folder


def replace_in(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def command_line(*words):
    return [sys.executable, "-m", "xvacube", *map(str, words)]


def run_process(*words, **options):
    return subprocess.run(
        command_line(*words), capture_output=True, text=True, timeout=600, check=False, **options
    )


def assert_same_figures(first, second):
    for table in ("npv", "exposure", "xva", "totals"):
        pd.testing.assert_frame_equal(
            getattr(first, table), getattr(second, table), rtol=1e-6, atol=1e-3
        )
