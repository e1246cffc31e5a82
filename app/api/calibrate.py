"""`calibrate`: estimate a book's models and correlations from its market history."""

import datetime
import os
from pathlib import Path

from xvacube.api.arguments import Day, Location, as_date
from xvacube.api.caller import current_caller
from xvacube.data.calibration.calibrated_book import Calibration, calibrate_book

__all__ = ["Calibration", "calibrate"]


def calibrate(
    book: Location, *, out: Location, start: Day | None = None, end: Day | None = None
) -> Calibration:
    """Estimate volatilities, drifts and correlations. The warnings are also issued as Python's.

    Args:
        book: the book's folder.
        out: the local folder for run.toml, correlations.csv and estimates.csv.
        start: the first snapshot to use; by default the book's first.
        end: the last snapshot to use; by default the book's last.

    Raises:
        InputError: if the history is bad or too short, or `out` holds a book.
    """
    first = datetime.date.min if start is None else as_date(start, "start")
    last = datetime.date.max if end is None else as_date(end, "end")
    with current_caller() as caller:
        calibration = calibrate_book(os.fspath(book), Path(out), first, last)
        caller.warn(calibration.warnings)
        return calibration
