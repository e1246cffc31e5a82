"""history.csv: the rows of every finished date's xva.csv, behind a `date` column."""

import csv
import io
import logging
from datetime import date

from xvacube.data.results.result_store import DamagedResultError, ResultStore

HISTORY = "history.csv"


def update_history(out: str) -> None:
    """Rebuild `out`/history.csv from the finished results.

    There is no lock. Each writer looks at the results again after it has written, and writes
    again if they have changed, so the last to write leaves a file that misses no date.
    """
    store, written = ResultStore(out), None
    while (history := _history(store)) != written:
        store.write(HISTORY, history[0])
        written = history
    for damage in history[1]:  # not raised: an old date's damage must not fail each later run
        logging.getLogger(__name__).warning("warning: left out of %s: %s", HISTORY, damage)


def xva_rows(store: ResultStore, day: date) -> list[dict[str, str]]:
    """A date's xva.csv with every cell as the text that it is in the file."""
    return list(_reader(store, day))


def _reader(store: ResultStore, day: date) -> "csv.DictReader[str]":
    return csv.DictReader(io.StringIO(store.read(day, "xva.csv").decode("utf-8"), newline=""))


def _history(store: ResultStore) -> tuple[bytes, list[str]]:
    """The file, and why each damaged date is not in it. A column that a date lacks is empty."""
    columns, rows, damaged = dict.fromkeys(["date"]), [], []
    for day in store.dates():
        try:
            reader = _reader(store, day)
        except FileNotFoundError:  # being replaced or pruned, by one who writes the history next
            continue
        except DamagedResultError as error:
            damaged.append(str(error))
            continue
        columns |= dict.fromkeys(reader.fieldnames or ())
        rows += [{"date": day.isoformat(), **row} for row in reader]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(columns), extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode("utf-8"), damaged
