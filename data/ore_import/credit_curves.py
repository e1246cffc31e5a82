"""Hazard rates and recoveries, from the survival probabilities that ORE reports."""

from itertools import pairwise
from math import log

import numpy as np

from xvacube.data.ore_import.dates import days_after, years_to
from xvacube.data.ore_import.documents import Node
from xvacube.data.ore_import.notes import Unmapped
from xvacube.data.ore_import.ore_run import OreRun, Row
from xvacube.data.ore_import.reports import Points
from xvacube.pricing.arrays import DAYS_PER_YEAR

_SURVIVAL = ("survivalProbabilty", "survivalProbability")
"""ORE's name for the result, and the same as it may one day be corrected."""
_SAME_HAZARD = 1e-7
_NEAREST_DAYS = 10
"""A rounded survival probability so close to an exact one would only add noise."""


def import_credit(run: OreRun) -> list[Row]:
    """The rows of the bank, the counterparties and the names that the trades refer to."""
    listed = run.roles("DefaultCurves")
    named = {name for name in listed if name in run.mentions}
    needed = {*run.mentions.parties, *named, run.bank} - {""}
    rows = []
    for name in sorted(needed):
        remedy = "Add its hazard or cds rows, and its recovery, to the market file"
        with run.notes.or_supply(f"The credit curve of {name}", remedy):
            specification = run.role("DefaultCurves", name)
            config = _first_choice(run.curve_config("DefaultCurves", specification))
            rows += _curve(run, name, specification, config)
            with run.notes.or_supply(f"The recovery of {name}", "Add it to the market file"):
                rows.append(Row("recovery", name, "", _recovery(run, name, config)))
    if unused := sorted(listed.keys() - needed):
        run.notes.add("left out", "Credit curves that no trade names", ", ".join(unused))
    return rows


def _first_choice(config: Node) -> Node:
    """A curve may list several ways to build it, by priority."""
    choices = config.all("Configurations/Configuration")
    return min(choices, key=lambda own: own.attribute("priority").zfill(9), default=config)


def _recovery(run: OreRun, name: str, config: Node) -> float:
    given = config["RecoveryRate"]
    if not given:
        run.notes.add("differs", f"The recovery of {name}", "ORE's curve has none, so it is 0")
        return 0.0
    if "/" not in given.text:
        return given.number()
    if len(found := set(run.quotes.listed([given.text]).values())) != 1:
        raise Unmapped(f"the market data has no single quote {given.text}")
    return found.pop()


def _curve(run: OreRun, name: str, specification: str, config: Node) -> list[Row]:
    samples = run.samples_of("DefaultCurves", name)
    reported = {
        days: survival
        for result in _SURVIVAL
        for days, survival in run.calibration.points("defaultCurve", specification, result).items()
        if survival > 0 and all(abs(days - other) > _NEAREST_DAYS for other in samples)
    }
    if not samples and (rows := _quoted(run, name, config, reported)):
        return rows
    if not (known := reported | samples):
        raise Unmapped(f"ORE reports no survival for it, and its type is {config['Type'].text}")
    rows = _hazards(run, name, known)
    if len(rows) > 1 and (not samples or max(samples) < run.mentions.last_day()):
        detail = (
            f"the hazard rate is flat between the {len(known)} dates on which ORE reports its "
            "survival. ORE's analytic 'curves', on a longer grid, reports more"
        )
        run.notes.add("differs", f"The credit curve of {name}", detail)
    return rows


def _hazards(run: OreRun, name: str, survival: Points) -> list[Row]:
    """A row for each change of the hazard rate that gives these survival probabilities."""
    losses = {0: 0.0} | {days: -log(survival[days]) for days in sorted(survival)}

    def hazard(start: int, end: int) -> float:
        return (losses[end] - losses[start]) * DAYS_PER_YEAR / (end - start)

    days = list(losses)
    steps = [hazard(*own) for own in pairwise(days)]
    if min(steps) < -_SAME_HAZARD:
        raise Unmapped("its hazard rate is negative in places")
    changes = np.abs(np.diff(steps)) > _SAME_HAZARD
    ends = [0, *np.array(days[1:-1], int)[changes].tolist(), days[-1]]
    return [
        Row("hazard", name, run.iso(end), max(hazard(start, end), 0.0))
        for start, end in pairwise(ends)
    ]


def _quoted(run: OreRun, name: str, config: Node, reported: Points) -> list[Row]:
    """The curve's own quotes, if they say more than ORE's few `reported` dates."""
    kind = config["Type"].text
    quotes = run.quotes.listed([own.text for own in config.all("Quotes/Quote")])
    if kind == "Null":
        return [Row("hazard", name, "", 0.0)]
    if kind == "HazardRate" and quotes:
        hazards = {days_after(run.day, own.rpartition("/")[2]): quotes[own] for own in quotes}
        day_count = config["DayCounter"].text or "A365"
        scale = years_to(run.day, np.array([1461]), day_count)[0] * DAYS_PER_YEAR / 1461
        return [
            Row("hazard", name, run.iso(max(days, 1)), hazards[days] * float(scale))
            for days in sorted(hazards)
            if days > 0 or len(hazards) == 1
        ]
    if kind == "SpreadCDS" and quotes and not reported:
        spreads = {_cds_tenor(own): value for own, value in quotes.items()}
        detail = "it is bootstrapped here, from ORE's spreads taken as the standard contract's"
        run.notes.add("differs", f"The credit curve of {name}", detail)
        return [Row("cds_par", name, tenor, spread) for tenor, spread in spreads.items() if tenor]
    return []


def _cds_tenor(quote: str) -> str:
    """Empty for a tenor of nothing. A running coupon may follow the tenor in a quote's name."""
    tenors = (part for part in quote.split("/")[5:] if part[:-1].isdigit() and part[-1] in "MY")
    return next((tenor for tenor in tenors if int(tenor[:-1])), "")
