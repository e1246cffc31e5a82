"""Run the Open Source Risk Engine (ORE) on a CSV book of EUR interest-rate swaps.

Needs ``pip install open-source-risk-engine``. Writes npv.csv, exposure.csv, xva.csv and
timing.json. The market and the Hull-White model are fixed by the constants in market.py.

Swaps pay fixed annually (30/360 bond basis) against a 6M ACT/360 rate fixed on the first
day of each period. Schedules roll forward, unadjusted, and one curve does everything.

EPE, ENE, PFE and collateral are ORE's own figures: all are taken on values divided by the
simulation numeraire, and flows falling on a grid date are treated as already paid.
"""

import argparse
import csv
import json
import resource
import sys
import tempfile
import time
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

import ORE

from benchmarks.make_book import ASOF, write_csv
from benchmarks.ore.inputs import Row, write_config


def read_book(trades_path: Path, netting_path: Path | None) -> tuple[list[Row], list[Row]]:
    """Return the trades and one row per netting set in use (no CSA unless listed)."""

    def read(path: Path) -> list[Row]:
        with path.open(newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    trades = read(trades_path)
    if not trades or len({t["trade_id"] for t in trades}) < len(trades):
        raise ValueError("need at least one trade, and no repeated trade_id")
    for t in trades:
        kind = t["type"], t["currency"], t["direction"]
        if kind not in {("swap", "EUR", "payer"), ("swap", "EUR", "receiver")}:
            raise ValueError(f"{t['trade_id']}: only EUR payer or receiver swaps are supported")
        if not ASOF <= date.fromisoformat(t["start"]) < date.fromisoformat(t["maturity"]):
            raise ValueError(f"{t['trade_id']}: need {ASOF} <= start < maturity")
    listed = {row["netting_set"]: row for row in read(netting_path)} if netting_path else {}
    names = sorted({t["netting_set"] for t in trades})
    return trades, [listed.get(name, {"netting_set": name}) for name in names]


def report(app: Any, name: str, *columns: str) -> list[tuple[Any, ...]]:
    """Read columns of an in-memory ORE report at full precision."""
    table = app.getReport(name)
    position = {table.header(i): i for i in range(table.columns())}
    readers = {1: table.dataAsReal, 2: table.dataAsString, 3: table.dataAsDate}
    data = [readers[table.columnType(position[c])](position[c]) for c in columns]
    return list(zip(*data, strict=True))


def run(args: argparse.Namespace) -> Any:
    """Run ORE, write the result files and return the finished ORE application."""
    trades, sets = read_book(args.trades, args.netting)
    with tempfile.TemporaryDirectory() as work:
        config = ORE.Parameters()
        config.fromFile(str(write_config(args, trades, sets, Path(work))))
        wall, cpu = time.perf_counter(), time.process_time()
        app = ORE.OREApp(config, False)
        app.run()
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        app.closeLog()
        if app.getErrors() or "xva" not in app.getReportNames():
            log = (Path(work) / "output/log.txt").read_text()
            raise RuntimeError(f"ORE failed:\n{log[-4000:]}")

    exposure = []
    for name in (row["netting_set"] for row in sets):
        columns = "Date", "EPE", "ENE", "PFE", "ExpectedCollateral"
        for day, *values in report(app, f"exposure_nettingset_{name}", *columns):
            years = (date.fromisoformat(day.ISO()) - ASOF).days / 365
            exposure.append((name, day.ISO(), years, *values))
    xva = [r[1:] for r in report(app, "xva", "TradeId", "NettingSetId", "CVA", "DVA") if not r[0]]
    dates = len(exposure) // len(sets) - 1
    cells = len(trades) * args.paths * dates
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    timing = {
        "ore_version": ORE.__version__,
        "engine": args.engine,
        "measure": args.measure,
        "threads": args.threads,
        "seed": args.seed,
        "grid": args.grid,
        "trades": len(trades),
        "paths": args.paths,
        "dates": dates,
        "cells": cells,
        "wall_seconds": round(wall, 3),
        "cpu_seconds": round(cpu, 3),
        "cells_per_cpu_second": round(cells / cpu),
        "peak_rss_mib": round(peak / 2 ** (20 if sys.platform == "darwin" else 10)),
    }
    out: Path = args.out
    out.mkdir(parents=True, exist_ok=True)
    write_csv(out / "npv.csv", "trade_id,npv", report(app, "npv", "TradeId", "NPV"))
    header = "netting_set,date,time,epe,ene,pfe,expected_collateral"
    write_csv(out / "exposure.csv", header, exposure)
    write_csv(out / "xva.csv", "netting_set,cva,dva", xva)
    (out / "timing.json").write_text(json.dumps(timing, indent=2) + "\n")
    return app


def parse_args(argv: Sequence[str] | None = None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description="Run ORE on a CSV book of EUR swaps.")
    add = parser.add_argument
    add("--trades", type=Path, required=True)
    add("--netting", type=Path)
    add("--out", type=Path, required=True)
    add("--paths", type=int, default=1024)
    add("--grid", default="40,3M", help="number of dates and their spacing")
    add("--engine", choices=["classic", "amc"], default="classic")
    add("--threads", type=int, default=1)
    add("--seed", type=int, default=1, help="scrambles the Sobol sequence")
    add("--measure", choices=["BA", "LGM"], help="default: BA (bank account); amc needs LGM")
    add("--mpor-mode", choices=["ActualDate", "StickyDate"], default="ActualDate")
    add("--curve-step", type=int, default=3, help="months between simulated curve nodes")
    add("--training-paths", type=int, help="amc regression paths (default: --paths)")
    args = parser.parse_args(argv)
    if args.engine == "amc" and args.measure == "BA":
        parser.error("ORE's AMC engine gives wrong exposures under the BA measure")
    args.measure = args.measure or ("LGM" if args.engine == "amc" else "BA")
    return args


if __name__ == "__main__":
    run(parse_args())
