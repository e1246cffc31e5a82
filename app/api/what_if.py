"""`what_if`: a stored run's adjustments with other trades or margin terms."""

from collections.abc import Iterable

import pandas as pd

from xvacube.api.answers import deliver
from xvacube.api.arguments import Location
from xvacube.api.caller import current_caller
from xvacube.api.table_file import table_file
from xvacube.data.results.results import Stored, open_results
from xvacube.data.tables.table import TableSource
from xvacube.pipeline.questions.variants.amendments import Amendments
from xvacube.pipeline.questions.what_if import increment_of


def what_if(
    results: Stored,
    *,
    add: TableSource | None = None,
    remove: str | Iterable[str] = (),
    change: TableSource | None = None,
    terms: TableSource | None = None,
    legs: TableSource | None = None,
    out: Location | None = None,
) -> pd.DataFrame:
    """CVA, DVA and bilateral CVA before and after a change, on a stored run's paths.

    There is a row, by `level` and `name`, for each netting set and counterparty that is touched,
    and for the portfolio. For CVA the columns are `base_cva`, `cva` (after), `cva_change` and its
    standard error `cva_change_se`. Warnings are issued as Python's.

    Args:
        results: a run's results, its folder DIR/DATE, or DIR for the latest date.
        add: new trades, as a path or a DataFrame with the columns of trades.csv, or ORE's XML.
        remove: the id of a trade to take out, or several.
        change: `trade_id` and the columns to override. An empty cell clears the trade's.
        terms: `netting_set` and the columns of netting_sets.csv to override, likewise.
        legs: rows of legs.csv for added trades, or in place of all those of a trade in the run.
        out: a .csv or .xlsx file to write the table to as well.

    Raises:
        InputError: with the problems of the input, before anything is simulated.
    """
    ids = [str(name).strip() for name in ([remove] if isinstance(remove, str | int) else remove)]
    stored = open_results(results)
    file = table_file(out, "what-if", [stored], [add, change, terms, legs])
    with current_caller() as caller:
        return deliver(
            increment_of(stored, Amendments(add, ids, change, terms, legs)), caller, file
        )
