"""ORE's netting sets as they are, or as a table where they have opening balances."""

import pandas as pd

from xvacube.data.file_names import FILES, ORE_FILES
from xvacube.data.ore.record import Occasion, plain
from xvacube.data.ore.rows import read_ore
from xvacube.data.ore_import.documents import joined_content, read_document
from xvacube.data.ore_import.notes import Unmapped
from xvacube.data.ore_import.ore_run import OreRun
from xvacube.data.problems import Findings


def import_agreements(run: OreRun, prices: dict[str, float]) -> dict[str, bytes]:
    """The book's file of netting sets, if any. `prices` has the currencies' prices today."""
    if not (files := run.master.files("xva", "csaFile")):
        detail = "ore.xml has no active xva analytic with a csaFile, so no set has margin"
        run.notes.add("differs", "The netting sets", detail)
        return {}
    content = joined_content(files, "NettingSetDefinitions")
    remedy = f"Put {FILES['netting_sets']}, with a column balance, in place of netting.xml"
    with run.notes.or_supply("The opening balances", remedy):
        if balances := _balances(run, prices):
            return {FILES["netting_sets"]: _table(run, content, balances)}
    return {ORE_FILES["netting_sets"]: content}


def _balances(run: OreRun, prices: dict[str, float]) -> dict[str, float]:
    """The variation margin that the bank holds, by set, in the reporting currency."""
    document = read_document(
        run.master.files("xva", "collateralBalancesFile"), "CollateralBalances"
    )
    margined = {own["NettingSetId"].text for own in run.active_agreements}
    balances = {}
    for entry in document.all("CollateralBalance"):
        name = entry["NettingSetId"].text or entry["NettingSetDetails/NettingSetId"].text
        if name not in margined:
            continue
        if entry["InitialMargin"].number("0"):
            detail = (
                "ORE scales a simulated one by it. The columns initial_margin_* hold fixed ones"
            )
            run.notes.add("left out", f"The initial margin of {name}", detail)
        if entry["VariationMargin"]:
            if (currency := entry["Currency"].text) not in prices:
                raise Unmapped(f"that of {name} is in {currency}, which has no price in the book")
            balances[name] = entry["VariationMargin"].number() * prices[currency]
    return balances


def _table(run: OreRun, content: bytes, balances: dict[str, float]) -> bytes:
    findings, occasion = Findings(), Occasion(run.day, run.currency, exercise_breaks=False)
    rows = read_ore(content, "netting_sets", ORE_FILES["netting_sets"], findings)
    if rows is None or rows.refusals or any(own(occasion) for _, own, _ in rows.provisos):
        raise Unmapped("netting.xml has no place for them, and not all of it fits a table")
    for warning in findings.warnings:
        run.notes.add("left out", f"{warning.column} of netting.xml", warning.cause)
    parties = {
        envelope["NettingSetId"].text: envelope["CounterParty"].text
        for envelope in run.portfolio.all("Trade/Envelope")
    }
    table = []
    for cells in rows.cells:
        if (name := cells["netting_set"]) in parties:
            balance = plain(balances[name]) if name in balances else ""
            party = cells.get("counterparty") or parties[name]
            table.append(cells | {"counterparty": party, "balance": balance})
    columns = dict.fromkeys(["netting_set", "counterparty", *(key for row in table for key in row)])
    return pd.DataFrame(table, columns=list(columns)).to_csv(index=False).encode()
