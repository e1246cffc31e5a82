"""netting_sets.csv: how each set nets, and the terms that are listed for it."""

from dataclasses import dataclass, replace

import pandas as pd

from xvacube.data.portfolio.agreement_checks import check_terms
from xvacube.data.portfolio.agreement_columns import TERMS, Terms, collateralised
from xvacube.data.problems import Findings
from xvacube.data.settings.config import Config
from xvacube.data.settings.schema import NETTING_MODES
from xvacube.data.tables.fields import Field, forms_of, one_of, read_field
from xvacube.data.tables.plain_cells import Form
from xvacube.data.tables.table import Layout, Table, TableSource, read_table

_KEYS = ("netting_set", "counterparty")
_NETTING = Field("netting", one_of(NETTING_MODES), required=False)
_FORMS = forms_of((_NETTING, *TERMS.values())) | {
    name: Form("steps") for name in TERMS if "_thresholds_" in name
}
LAYOUT = Layout("netting_sets", _KEYS, ("netting", *TERMS), closed=True, forms=_FORMS)


@dataclass(frozen=True)
class Listing:
    """The parsed rows in the file's order, and the position of each set's row."""

    table: Table
    terms: list[Terms]
    rows: dict[str, int]


def read_listing(source: TableSource | None, config: Config, findings: Findings) -> Listing:
    """Parse every row, and refuse terms that contradict each other or would have no effect."""
    table = read_table(source, replace(LAYOUT, sums_in=config.settings.currency), findings)
    party = Field("counterparty", required=table.ore is None)
    fields = [Field("netting_set"), party, _NETTING, *TERMS.values()]
    columns = {field.name: read_field(table, field).tolist() for field in fields}
    columns["collateral_currency"] = [
        "" if currency == config.settings.currency else currency
        for currency in columns["collateral_currency"]
    ]
    terms: list[Terms] = [
        dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)
    ]
    table.refuse_repeats("netting_set")
    bank_defaults = config.settings.bank is not None or "bank" in config.doubtful
    rows: dict[str, int] = {}
    for row, own in enumerate(terms):
        rows.setdefault(own["netting_set"], row)
        if not table.faulty[row]:
            check_terms(table, row, own, bank_defaults)
    return Listing(table, terms, rows)


def netting_sets_of(trades: pd.DataFrame, listing: Listing, netting: str) -> pd.DataFrame:
    """Each set with trades and its mode, in the trades' order. `netting` is the default mode."""
    sets = trades.drop_duplicates("netting_set", ignore_index=True)
    rows = [listing.rows.get(name) for name in sets["netting_set"]]
    modes = [netting if row is None else listing.terms[row]["netting"] or netting for row in rows]
    for position, row in enumerate(rows):
        if row is not None:
            _check_counterparty(listing.table, row, sets, position)
            _refuse_collateral_without_netting(listing, row, modes[position])
    return sets[list(_KEYS)].assign(netting=modes)


def _check_counterparty(table: Table, row: int, sets: pd.DataFrame, at: int) -> None:
    listed, traded = table.text("counterparty")[row], sets["counterparty"].iat[at]
    if listed and traded and listed != traded:
        cause = (
            f"netting set '{table.text('netting_set')[row]}' is under '{listed}' here and under "
            f"'{traded!s}' in row {sets['row'].iat[at]!s} of the trades"
        )
        table.refuse_row(row, "counterparty", cause, "Name the same counterparty in both")


def _refuse_collateral_without_netting(listing: Listing, row: int, mode: str) -> None:
    terms = listing.terms[row]
    if mode != "net" and collateralised(terms) and not listing.table.faulty[row]:
        cause = f"'{terms['netting_set']}' has collateral, but its netting is '{mode}'"
        remedy = "Put 'net' in this row's netting column, or empty its collateral terms"
        listing.table.refuse_row(row, "netting", cause, remedy)
