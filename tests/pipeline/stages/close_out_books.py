"""One swap between two weak parties, in a netting set for each kind of collateral terms."""

from functools import cache
from math import inf

import pandas as pd

from tests import books
from tests.books import TODAY, Book, margin, swap
from tests.oracles.lattice import Party
from tests.oracles.replacement import Terms

BANK, ACME = Party(0.08, 0.3), Party(0.2, 0.45)
SWAP = swap("S", "2030-06-30", fixed_rate=0.024)
TERMS = {
    "OPEN": Terms(),
    "THRESHOLDS": Terms((100e3, 50e3)),
    "FULL": Terms((0.0, 0.0)),
    "HELD": Terms(lockup=80e3),
    "HELD_SEGREGATED": Terms(lockup=80e3, segregated=True),
    "MORE_HELD": Terms(lockup=200e3),
    "MORE_HELD_SEGREGATED": Terms(lockup=200e3, segregated=True),
    "POSTED": Terms(lockup=-120e3),
    "POSTED_SEGREGATED": Terms(lockup=-120e3, segregated=True),
    "HELD_RECOVERY": Terms((inf, 50e3), 80e3, False, 0.7, 0.9),
    "POSTED_RECOVERY": Terms((100e3, inf), -120e3, False, 0.6, 0.8),
}


def row(name, terms):
    """The row of netting_sets.csv that has these terms."""
    theirs, ours = (None if amount == inf else amount for amount in terms.thresholds)
    return margin(
        name,
        theirs,
        ours,
        lockup_counterparty=max(terms.lockup, 0.0),
        lockup_bank=max(-terms.lockup, 0.0),
        segregated="yes" if terms.segregated else "no",
        reuse_recovery_bank=terms.reuse_recovery_bank,
        reuse_recovery_counterparty=terms.reuse_recovery_counterparty,
    )


def book(terms=TERMS, trade=SWAP, bank=BANK, counterparty=ACME):
    return Book(
        trades=[trade | {"trade_id": name, "netting_set": name} for name in terms],
        netting_sets=[row(name, own) for name, own in terms.items()],
        market=books.EURO_CURVE
        + books.credit("BANK", bank.hazard, bank.recovery)
        + books.credit("ACME", counterparty.hazard, counterparty.recovery),
    ).simulation(paths=1024, grid=f"6M:{int(trade['maturity'][:4]) - TODAY.year}Y")


def compared(results, column="bilateral_cva", level="netting_set"):
    """A column of close_outs.csv, with a row for each name and a column for each rule."""
    table = pd.read_csv(results.path / "close_outs.csv", keep_default_na=False)
    return table[table["level"] == level].pivot(index="name", columns="close_out", values=column)


@cache
def run(paths=1024, **valuation):
    return book().simulation(paths=paths).valuation(**valuation).run()
