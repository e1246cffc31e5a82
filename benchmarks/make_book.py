"""Write the benchmark book: EUR swaps of 2 to 19 years, half of the netting sets margined.

The market, model and conventions are those of ore/peer.py, which reads the same two CSV files.
"""

import argparse
import csv
import random
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from pathlib import Path

ASOF = date(2026, 6, 30)
ZERO_RATES = {1: 0.020, 2: 0.022, 5: 0.025, 10: 0.028, 20: 0.030, 30: 0.030, 50: 0.030}
SETTINGS = """bank = "BANK"
currency = "EUR"

[simulation]
paths = 4096
seed = 1
grid = "3M:20Y"
flows_on_date = "paid"

[conventions.EUR]
calendar = "none"
business_day = "unadjusted"
date_rule = "forward"
end_of_month = false
fixed_frequency = "1Y"
fixed_day_count = "30/360"
float_frequency = "6M"
float_day_count = "ACT/360"
fixing_lag = 0

[models.rates.EUR]
model = "hull-white"
mean_reversion = 0.03
volatility = 0.008
"""
TRADE_COLUMNS = (
    "trade_id,type,counterparty,netting_set,currency,notional,start,maturity,direction,fixed_rate"
)
SET_COLUMNS = "netting_set,counterparty,threshold_counterparty,threshold_bank,mta,mpor_days"


def write_csv(path: Path, header: str, rows: Iterable[Sequence[object]]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([header.split(","), *rows])


def write_market(book: Path, hazards: dict[str, float]) -> None:
    rows: list[Sequence[object]] = [("zero", "EUR", f"{y}Y", r) for y, r in ZERO_RATES.items()]
    for name, hazard in hazards.items():
        rows += [("hazard", name, "", hazard), ("recovery", name, "", 0.4)]
    write_csv(book / "market" / f"{ASOF}.csv", "kind,name,tenor,value", rows)


def write_book(
    book: Path,
    trades: int,
    sets: int,
    seed: int = 7,
    margin: bool = True,
    *,
    default_grid: bool = False,
) -> None:
    draw = random.Random(seed)

    def swap(i: int) -> Sequence[object]:
        start = ASOF + timedelta(draw.randrange(365))
        return (
            f"T{i:07}",
            "swap",
            f"C{i % sets:05}",
            f"N{i % sets:05}",
            "EUR",
            draw.randint(1, 49) * 1_000_000,
            start,
            start.replace(year=start.year + draw.randint(2, 19)),
            draw.choice(["payer", "receiver"]),
            round(draw.uniform(0.02, 0.035), 5),
        )

    terms = {True: (250_000, 250_000, 50_000, 14), False: ("", "", "", "")}
    write_csv(book / "trades.csv", TRADE_COLUMNS, map(swap, range(trades)))
    write_csv(
        book / "netting_sets.csv",
        SET_COLUMNS,
        ((f"N{k:05}", f"C{k:05}", *terms[margin and k % 2 == 1]) for k in range(sets)),
    )
    write_market(book, {"BANK": 0.01} | {f"C{k:05}": 0.02 for k in range(sets)})
    settings = SETTINGS.replace('grid = "3M:20Y"\n', "") if default_grid else SETTINGS
    (book / "run.toml").write_text(settings, encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("book", type=Path)
    parser.add_argument("--trades", type=int, default=10_000)
    parser.add_argument("--sets", type=int, default=200)
    parser.add_argument("--seed", type=int, default=7)
    parser.add_argument("--no-margin", action="store_true")
    parser.add_argument("--default-grid", action="store_true", help="in place of 80 dates")
    args = parser.parse_args()
    write_book(
        args.book,
        args.trades,
        args.sets,
        args.seed,
        not args.no_margin,
        default_grid=args.default_grid,
    )
