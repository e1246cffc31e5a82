"""The settings of run.toml that ore.xml and simulation.xml imply, and those that have no match."""

from xvacube.data.ore_import.dates import days_after
from xvacube.data.ore_import.notes import Unmapped
from xvacube.data.ore_import.ore_run import OreRun
from xvacube.pricing.dates.tenor import Tenor

_FEWEST_PATHS = 16
_READ_ANALYTICS = ("setup", "markets", "npv", "cashflow", "curves", "simulation", "xva")
_UNMATCHED_SWITCHES = {
    "fva": "set valuation.funding_spread for one flat spread in place of ORE's funding curves",
    "dim": "initial margin is not simulated",
    "mva": "initial margin is not simulated",
    "kva": "there is no capital adjustment",
    "collateralFloor": "the rate on collateral has no floor",
    "creditMigration": "ratings do not migrate",
    "cvaSensi": "xvacube sensitivities has these",
}
_CHANGING_SWITCHES = {
    "flipViewXVA": "the figures here are the bank's, and ORE's are the counterparty's",
    "dynamicCredit": "hazard rates are deterministic here, until [models.credit] gives a model",
    "fullInitialCollateralisation": "today's collateral follows each agreement's terms here",
    "firstMporCollateralAdjustment": "the first margin period is not adjusted here",
}
_UNREAD_FILES = {
    "referenceDataFile": "a trade must state all its terms",
    "iborFallbackConfig": "each index is projected on its own curve",
    "dividendDataFile": "dividends are a continuous yield",
    "counterpartyFile": "counterparties.csv can hold ratings",
}
_TODAYS_FLOWS = ("includeTodaysCashFlows", "includeReferenceDateEvents")
_OPTION_TAGS = ("OptionData", "Caps", "Floors")


def import_settings(run: OreRun) -> dict[str, object]:
    """All of run.toml but its models and conventions."""
    settings: dict[str, object] = {"currency": run.currency}
    if run.bank:
        settings["bank"] = run.bank
    else:
        run.notes.add("left out", "The bank", "ore.xml has no dvaName, so the DVA is 0")
    valuation: dict[str, object] = {}
    if quantile := run.master.parameter("xva", "quantile"):
        valuation["pfe_quantile"] = quantile.number()
    if run.master.parameter("xva", "exerciseNextBreak").flag():
        valuation["exercise_breaks"] = True
    tables = {"simulation": _simulation(run), "valuation": valuation}
    _note_the_rest(run)
    return settings | {name: table for name, table in tables.items() if table}


def _simulation(run: OreRun) -> dict[str, object]:
    """With margin the grid is left out: ours would miss the exposure after each payment."""
    parameters = run.simulation["Parameters"]
    if not parameters:
        return {}
    simulation: dict[str, object] = {}
    if (paths := int(parameters["Samples"].number())) >= _FEWEST_PATHS:
        simulation["paths"] = paths
    else:
        run.notes.add("left out", "Samples", f"{paths} are too few, so the default holds")
    run.notes.add("left out", "Seed and Sequence", "the paths are not ORE's")
    if run.active_agreements:
        detail = (
            "with margin every day counts here, and a margin period ends on the day of default. "
            "ORE's calculationType, CloseOutLag and MporMode have no match"
        )
        run.notes.add("differs", "The grid", detail)
        return simulation
    try:
        simulation["grid"], last_day = _grid(run, parameters["Grid"].words())
    except (ValueError, Unmapped):
        run.notes.add("differs", "The grid", "ORE's is not understood, so every day counts")
        return simulation
    if last_day < run.mentions.last_day():
        detail = f"ORE's ends on {run.iso(last_day)}, and so does its CVA. Here it goes on"
        run.notes.add("differs", "The grid", detail)
    if not run.master.parameter("simulation", "includeTodaysCashFlows").flag():
        simulation["flows_on_date"] = "paid"
    return simulation


def _grid(run: OreRun, words: list[str]) -> tuple[str, int]:
    """Ours, and the last day of ORE's: a count and a step, or a list of tenors."""
    if len(words) in (1, 2) and words[0].isdecimal():
        step = Tenor.parse(words[1] if words[1:] else "1Y")
        end = Tenor.parse(f"{int(words[0]) * step.count}{step.unit}")
        return f"{step}:{end}", end.days_from(run.day)
    days = sorted({days_after(run.day, word) for word in words} - {0})
    parts = [f"{own}D:{own}D" for own in days]
    return ", ".join(parts), max(days)


def _note_the_rest(run: OreRun) -> None:
    master, notes = run.master, run.notes
    if others := [name for name in master.sections if name not in _READ_ANALYTICS]:
        notes.add("left out", "Other analytics", ", ".join(others))
    for name, detail in _UNMATCHED_SWITCHES.items():
        if master.parameter("xva", name).flag():
            notes.add("left out", name, detail)
    for name, detail in _CHANGING_SWITCHES.items():
        if master.parameter("xva", name).flag():
            notes.add("differs", name, detail)
    for name, detail in _UNREAD_FILES.items():
        if master.parameter("setup", name):
            notes.add("left out", name, detail)
    if any(own.tag in _OPTION_TAGS and own for own in run.portfolio.descendants()):
        detail = (
            "they are valued in the simulation's models, which have no smile and are not fitted "
            "to caps. ORE's pricing engines give each its own market volatility"
        )
        notes.add("differs", "Options", detail)
    for name in (own for own in _TODAYS_FLOWS if master.parameter("setup", own).flag()):
        notes.add("differs", name, "a flow due today counts as paid here")
    pricing = master.configuration("pricing")
    groups = ("DiscountingCurves", "IndexForwardingCurves")
    if any(run.roles(group, pricing) != run.roles(group) for group in groups):
        detail = (
            f"the book has the simulation's curves, '{run.configuration}'. "
            f"ORE's npv.csv is on those of '{pricing}'"
        )
        notes.add("differs", "The market configuration", detail)
    domestic = run.simulation["CrossAssetModel/DomesticCcy"].text
    if domestic not in ("", run.currency):
        detail = f"ORE's are against {domestic}, and the book reports in {run.currency}"
        notes.add("differs", "The FX models and their correlations", detail)
