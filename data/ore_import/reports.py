"""The reports of an ORE run that hold today's market and the trades' values."""

import csv
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Self

from xvacube.data.ore_import.dates import parse_ore_date
from xvacube.data.ore_import.documents import file_content
from xvacube.data.ore_import.master_file import MasterFile
from xvacube.data.problems import InputError, Problem

CALIBRATION = "todaysmarketcalibration.csv"
_CALIBRATION_COLUMNS = (
    *("MarketObjectType", "MarketObjectId", "ResultId"),
    *("ResultKey1", "ResultKey2", "ResultValue"),
)
_RUN_AGAIN = "Run ORE on this ore.xml again"
Points = dict[int, float]
"""Values by the days from the valuation date."""


@dataclass(frozen=True)
class CalibrationReport:
    """The numbers of todaysmarketcalibration.csv that belong to a date.

    `series` is by the kind of object, its name and the result. `quotes` has the market quotes
    that the curves were built from.
    """

    file: Path
    series: dict[tuple[str, str, str], Points]
    quotes: dict[str, float]

    @classmethod
    def read(cls, master: MasterFile) -> Self:
        """Raises InputError, with what to do, if ORE has not written it."""
        file, day = master.outputs / CALIBRATION, master.day
        if not file.is_file():
            raise InputError([Problem(str(file), None, None, *_why_absent(master))])
        series: dict[tuple[str, str, str], Points] = {}
        quotes = {}
        for row in _rows(file, _CALIBRATION_COLUMNS):
            kind, name, result, pillar, label, text = (row[own] for own in _CALIBRATION_COLUMNS)
            with suppress(ValueError):  # the rows of names, flags and undated figures
                days, value = (parse_ore_date(pillar) - day).days, float(text)
                series.setdefault((kind, name, result), {})[days] = value
                if result == "mdQuote":
                    quotes[label] = value
        return cls(file, series, quotes)

    def points(self, kind: str, name: str, result: str) -> Points:
        """Those after the valuation date, in ascending order. Empty if there are none."""
        found = self.series.get((kind, name, result), {})
        return {days: found[days] for days in sorted(found) if days > 0}


def _why_absent(master: MasterFile) -> tuple[str, str]:
    if not master.parameter("curves", "outputTodaysMarketCalibration").flag("Y"):
        cause = "ore.xml turns this report off, and the curves are read from it"
        return cause, "Set outputTodaysMarketCalibration to Y, and run ORE again"
    if not master.outputs.is_dir():
        cause = "ORE has not run: its output folder is not there"
        remedy = f"Run ORE once on {master.file}, or name its output folder with --ore-output"
        return cause, remedy
    cause = "ORE has not written this report, and the curves are read from it"
    remedy = (
        "See in ORE's log whether its run ended. An older ORE writes the report only if the "
        "analytic 'curves' has the parameter outputTodaysMarketCalibration set to Y"
    )
    return cause, remedy


def read_curve_samples(file: Path | None, day: date) -> dict[str, Points]:
    """The columns of curves.csv: discount factors and survival probabilities on a grid."""
    samples: dict[str, Points] = {}
    for row in _rows(file, ("Date",)) if file else ():
        for name, text in row.items():
            with suppress(ValueError):  # the tenor, the date, and ORE's #N/A
                days, value = (parse_ore_date(row["Date"]) - day).days, float(text)
                if days > 0 and value > 0:
                    samples.setdefault(name, {})[days] = value
    return samples


def read_values(file: Path | None, currency: str) -> dict[str, float]:
    """From npv.csv, the value of each trade that ORE priced and reported in a currency."""
    values = {}
    for row in _rows(file, ("TradeId", "TradeType", "NPV(Base)", "BaseCurrency")) if file else ():
        if row["BaseCurrency"] == currency and row["TradeType"] != "Failed":
            with suppress(ValueError):  # ORE's #N/A
                values[row["TradeId"]] = float(row["NPV(Base)"])
    return values


def _rows(file: Path, needed: tuple[str, ...]) -> Iterator[dict[str, str]]:
    lines = file_content(file).decode("utf-8-sig", errors="replace").removeprefix("#").splitlines()
    first = lines[0] if lines else ""
    reader = csv.reader(lines, delimiter=max(",;|\t", key=first.count))
    try:
        header = next(reader, [])
        if lacking := [name for name in needed if name not in header]:
            cause = "this column of ORE's report is missing"
            raise InputError([Problem(str(file), 1, lacking[0], cause, _RUN_AGAIN)])
        for cells in filter(None, reader):
            if len(cells) < len(header):
                raise csv.Error("the row is cut short")
            yield dict(zip(header, cells, strict=False))
    except csv.Error as error:
        problem = Problem(str(file), reader.line_num, None, str(error), _RUN_AGAIN)
        raise InputError([problem]) from None
