"""`check`: validate a book, and size its run, without simulating it."""

import datetime
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Unpack

import pandas as pd

from xvacube.api.arguments import Day, FilesOfOneDate, Location, book_source, plan_book
from xvacube.data.book import Book, BookSource
from xvacube.data.problems import Findings
from xvacube.data.sources import locate_inputs
from xvacube.pipeline.planning.plan import Plan
from xvacube.pricing.models import model_name


@dataclass(frozen=True)
class BookSummary:
    """What was read of a valid book, and the size of its run.

    `files` names the file of each input that came from one, such as "trades".
    `margined_sets` counts the netting sets in which a party posts variation margin.
    `grid_dates` counts the valuation date too.
    `skipped_trades` counts those that `inputs.skip_invalid` left out, which `trades` does not.
    `calibration` is the table of `Results.calibration`, with the name of each quote's `model`.
    """

    valuation_date: datetime.date
    files: Mapping[str, str]
    trades: int
    netting_sets: int
    margined_sets: int
    counterparties: int
    paths: int
    grid_dates: int
    cube_bytes: int
    warnings: tuple[str, ...]
    skipped_trades: int
    calibration: pd.DataFrame | None = field(compare=False, repr=False)


def check(
    book: Location | None = None,
    *,
    date: Day | None = None,
    settings: Mapping[str, object] | None = None,
    **files: Unpack[FilesOfOneDate],
) -> BookSummary:
    """Validate a book as `run` would, and simulate nothing. Raises InputError if it is bad."""
    source = book_source(book, files)
    return _summarise(source, plan_book(source, date, settings))


def _summarise(source: BookSource, plan: Plan) -> BookSummary:
    book = plan.book
    found = vars(locate_inputs(source, book.valuation_date, Findings())[0])
    read = {role: found[role] for role in found if role in book.hashes}
    return BookSummary(
        valuation_date=book.valuation_date,
        files={role: os.fspath(f) for role, f in read.items() if isinstance(f, str | os.PathLike)},
        trades=len(book.trades),
        netting_sets=len(book.netting_sets),
        margined_sets=sum(agreement.margined for agreement in book.agreements),
        counterparties=book.netting_sets["counterparty"].nunique(),
        paths=book.settings.simulation.paths,
        grid_dates=len(plan.days),
        cube_bytes=plan.cube_bytes,
        warnings=tuple(plan.warnings),
        skipped_trades=len(book.skipped),
        calibration=_swaption_fit(book),
    )


def _swaption_fit(book: Book) -> pd.DataFrame | None:
    if not book.calibration:
        return None
    models = book.settings.models["rates"]
    names = [model_name("rates", models[quote.currency]) for quote in book.calibration]
    return pd.DataFrame(book.calibration).assign(model=names)
