"""A small valid book, and ways to load it with some of its files changed."""

import pytest

from xvacube.data.book import BookSource, load_book
from xvacube.data.problems import InputError

TRADES = """\
trade_id,type,counterparty,netting_set,currency,notional,start,maturity,direction,fixed_rate,index
S1,swap,ACME,NS,EUR,1000000,2026-09-16,2031-09-16,payer,0.025,
S2,swap,ACME,NS,EUR,2000000,2025-03-18,2030-03-18,receiver,0.021,EUR-EURIBOR-6M
B1,bond,BOLT,,EUR,500000,2026-01-15,2029-01-15,buy,0.03,
"""
MARKET = """\
kind,name,tenor,value
zero,EUR,10Y,0.03
zero,EUR,1Y,0.02
hazard,BANK,,0.01
recovery,BANK,,0.4
cds,ACME,1Y,0.012
cds,ACME,5Y,0.012
recovery,ACME,,0.4
hazard,BOLT,1Y,0.02
hazard,BOLT,2Y,0.05
recovery,BOLT,,0.25
"""
CONFIG = """\
bank = "BANK"

[simulation]
paths = 64

[models.rates.EUR]
mean_reversion = 0.03
volatility = 0.008
"""
FILES = {
    "trades": ("trades.csv", TRADES),
    "market": ("market/2026-06-30.csv", MARKET),
    "config": ("run.toml", CONFIG),
    "fixings": ("fixings.csv", "index,date,value\nEUR-EURIBOR-6M,2026-03-16,0.0212\n"),
    "netting_sets": (
        "netting_sets.csv",
        "netting_set,counterparty,threshold_counterparty,threshold_bank,mta,mpor_days\n"
        "NS,ACME,100000,,5000,14\n",
    ),
    "counterparties": ("counterparties.csv", "counterparty,name,pfe_limit\nBOLT,Bolt SA,9e6\n"),
}


def write_book(folder, **changes):
    """A change is a file's whole text, or a pair: text to replace once, and its replacement."""
    (folder / "market").mkdir(exist_ok=True)
    for role, (name, valid) in FILES.items():
        text = changes.get(role, valid)
        if isinstance(text, tuple):
            assert text[0] in valid
            text = valid.replace(*text, 1)
        (folder / name).write_bytes(text.encode())
    return str(folder)


def load(folder, overrides=None, **changes):
    return load_book(BookSource(write_book(folder, **changes)), None, overrides or {})


def problems(folder, overrides=None, **changes):
    with pytest.raises(InputError) as caught:
        load(folder, overrides, **changes)
    return caught.value.problems


def with_column(name, *cells):
    """The trades with one more column."""
    lines = zip(TRADES.splitlines(), (name, *cells), strict=True)
    return "".join(f"{line},{cell}\n" for line, cell in lines)
