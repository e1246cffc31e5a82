"""The small book with three snapshots, whose trades and terms change between them."""

import pandas as pd

from tests.app.small_book import MARKET, replace_in, write_book

DATES = FIRST, SECOND, THIRD = "2026-06-26", "2026-06-29", "2026-06-30"
LATE_TRADE = f"004,swap,ACME,ACME-1,EUR,1000000,2026-09-30,2028-09-29,payer,0.03,{THIRD}\n"


def write_dated_book(folder):
    """On the second date trade 003 leaves and the margin terms move. 004 is done on the third."""
    write_book(folder)
    replace_in(folder / "run.toml", "2048", "64")
    for day, rate in ((FIRST, "0.021"), (SECOND, "0.019")):
        (folder / "market" / f"{day}.csv").write_text(MARKET.replace("Y,0.02", f"Y,{rate}"))
    header, *rows = (folder / "trades.csv").read_text().splitlines()
    (folder / "trades").mkdir()
    text = f"{header},trade_date\n{rows[0]},\n{rows[1]},\n{LATE_TRADE}"
    (folder / "trades" / f"{SECOND}.csv").write_text(text)
    (folder / "netting_sets").mkdir()
    terms = (folder / "netting_sets.csv").read_text().replace("ACME-2", "ACME-1")
    (folder / "netting_sets" / f"{SECOND}.csv").write_text(terms)
    return folder


def history(out):
    return pd.read_csv(out / "history.csv", dtype=str, keep_default_na=False)


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
