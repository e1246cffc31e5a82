"""The result files of a run, as tables."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xvacube.pipeline.planning.netting_set import NettingSet
from xvacube.pipeline.planning.plan import Plan
from xvacube.pipeline.runs.incomplete import mark_incomplete
from xvacube.pipeline.stages.set_figures import ADJUSTMENTS, SetFigures
from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.risk.close_out import RULES
from xvacube.pricing.risk.profile import PROFILE, SUMMARY, Profile
from xvacube.pricing.simulation.sampling import Sampling

_GROUPS = ("rating", "sector", "country")
_EE_AND_PFE = [PROFILE.index("ee"), PROFILE.index("pfe")]

_Profile = tuple[str, Ints, Floats]
"""A name, its days, and its figures and their errors as [2, column, date]."""


def result_tables(
    plan: Plan, profiles: list[Profile], figures: list[SetFigures], flows: Floats
) -> dict[str, pd.DataFrame]:
    """By file name. `flows` is the expected cash flow and its error, as [2, set, date].

    `profiles` are those of each set, and then of each counterparty that has several.
    Raises ArithmeticError rather than give a figure that is not a number.
    """
    job = plan.job
    arrays = [*(own.figures for own in profiles), *(a for f in figures for a in (f.sums, f.shares))]
    if not all(np.isfinite(array).all() for array in arrays):
        raise ArithmeticError("a figure is not finite; check the models' parameters")
    shape = (len(figures), len(ADJUSTMENTS), len(job.sampling.replicate_sizes))
    sums = np.array([own.sums for own in figures]).reshape(shape)
    values = np.array([entry.value for entry in job.sets])
    names = plan.book.netting_sets[["netting_set", "counterparty"]].reset_index(drop=True)
    trades = plan.book.trades.assign(npv=plan.npv).sort_values("row", kind="stable")
    by_set = list(map(partial(_set_profile, plan.days), job.sets, profiles, figures))
    joint, limits = _counterparty_exposures(plan, profiles)
    summaries = _summaries(plan, profiles[: len(job.sets)])
    expected = [(entry.name, plan.days, flows[:, s, None]) for s, entry in enumerate(job.sets)]
    tables = {
        "npv.csv": trades[["trade_id", "netting_set", "counterparty", "npv"]],
        "exposure.csv": _by_date(plan, "netting_set", by_set, (*PROFILE, "bucket_cva")),
        "counterparty_exposure.csv": _by_date(plan, "counterparty", joint, ("ee", "pfe")),
        "cashflows.csv": _by_date(plan, "netting_set", expected, ("expected_cashflow",)),
        "xva.csv": names.join(_adjustments(job.sampling, values, sums)).join(summaries),
        "totals.csv": _totals(plan, values, sums, limits),
    }
    if job.allocating:
        shares = np.hstack([np.zeros((2, 0, 3)), *(own.shares for own in figures)])
        columns = np.hstack(list(shares[:, trades.index][:, :, [1, 2, 0]])).T + 0.0
        split = dict(zip(_with_errors(("cva", "dva", "bilateral_cva")), columns, strict=True))
        tables["allocation.csv"] = trades[["trade_id", "netting_set"]].assign(**split)
    if job.settings.valuation.compare_close_outs:
        tables["close_outs.csv"] = _close_outs(plan, figures)
    return mark_incomplete(tables, plan.book) if job.settings.inputs.skip_invalid else tables


def _adjustments(sampling: Sampling, values: Floats, sums: Floats) -> pd.DataFrame:
    means, errors = sampling.mean(sums) + 0.0, sampling.standard_error(sums)
    columns = {"risk_free_value": values, "risky_value": values - means[:, 0]}
    for position, name in enumerate(ADJUSTMENTS):
        columns |= {name: means[:, position], f"{name}_se": errors[:, position]}
    return pd.DataFrame(columns | {"risky_value_se": errors[:, 0]})


def _summaries(plan: Plan, profiles: list[Profile]) -> pd.DataFrame:
    rows = np.reshape([own.summary for own in profiles], (len(profiles), 2 * len(SUMMARY)))
    peaks = _dates(plan, np.array([own.peak_day for own in profiles], int))
    return pd.DataFrame(rows, columns=_with_errors(SUMMARY)).assign(peak_pfe_date=peaks)


def _dates(plan: Plan, days: Ints) -> NDArray[np.str_]:
    return np.asarray(np.datetime64(plan.book.valuation_date, "D") + days).astype(str)


def _with_errors(columns: tuple[str, ...]) -> list[str]:
    return [*columns, *(f"{name}_se" for name in columns)]


def _added_up(
    plan: Plan, by_set: Floats, levels: tuple[str, ...] = ()
) -> tuple[pd.DataFrame, Floats]:
    """Labels and totals for each counterparty, the portfolio, and each group of further levels."""
    details = plan.book.netting_sets[["counterparty"]].merge(plan.book.counterparties, how="left")
    details = details.assign(portfolio="Portfolio")
    labels, totals = [], []
    for level in ("counterparty", "portfolio", *levels):
        names, rows = np.unique(details[level].to_numpy(str), return_inverse=True)
        if level == "portfolio":
            names = np.array(["Portfolio"])
        elif not any(names):
            continue
        totals.append(np.zeros((len(names), *by_set.shape[1:])))
        np.add.at(totals[-1], rows, by_set)
        labels += [(level, name or "(none)") for name in names.tolist()]
    return pd.DataFrame(labels, columns=["level", "name"]), np.concatenate(totals)


def _totals(plan: Plan, values: Floats, sums: Floats, limits: pd.DataFrame) -> pd.DataFrame:
    """Sums are added replicate by replicate, so the errors respect the shared paths."""
    labels, total_sums = _added_up(plan, sums, _GROUPS)
    table = labels.join(
        _adjustments(plan.job.sampling, _added_up(plan, values, _GROUPS)[1], total_sums)
    )
    details = plan.book.counterparties.rename(columns={"counterparty": "name", "name": "full_name"})
    details = details[["name", "pfe_limit", "full_name", *_GROUPS]].astype({"name": str})
    return table.merge(
        limits.merge(details, how="left", on="name"), how="left", on=["level", "name"]
    )


def _close_outs(plan: Plan, figures: list[SetFigures]) -> pd.DataFrame:
    """The bilateral CVA under each rule, for every set, counterparty and the portfolio."""
    sampling = plan.job.sampling
    shape = (len(figures), len(RULES), len(sampling.replicate_sizes))
    sums = np.array([own.compared for own in figures]).reshape(shape)
    labels, totals = _added_up(plan, sums)
    sets = pd.DataFrame({"level": "netting_set", "name": [entry.name for entry in plan.job.sets]})
    labels, sums = pd.concat([sets, labels], ignore_index=True), np.concatenate([sums, totals])
    table = labels.merge(pd.DataFrame({"close_out": RULES}), how="cross")
    return table.assign(
        bilateral_cva=sampling.mean(sums).ravel(),
        bilateral_cva_se=sampling.standard_error(sums).ravel(),
    )


def _set_profile(grid: Ints, entry: NettingSet, profile: Profile, figures: SetFigures) -> _Profile:
    """With each bucket's CVA on the date that ends it, and none on a spike between dates."""
    buckets = np.zeros((2, 1, len(profile.days)))
    ends = profile.days.searchsorted(grid[: figures.bucket_cva.shape[1]])
    buckets[:, 0, ends] = figures.bucket_cva
    return entry.name, profile.days, np.hstack([profile.figures, buckets])


def _counterparty_exposures(
    plan: Plan, profiles: list[Profile]
) -> tuple[list[_Profile], pd.DataFrame]:
    """Each one's EE and PFE, and a table of their summaries. One with a single set has its.

    A sum is no lower than its part, though the two may have looked at the market on other days.
    """
    job, found = plan.job, {}
    joint = iter(profiles[len(job.sets) :])
    for sets in job.counterparty_sets:
        total = next(joint) if len(sets) > 1 else profiles[sets.start]
        for own in profiles[sets.start : sets.stop]:
            higher = own.summary[0] > total.summary[0]
            summary = np.where(higher, own.summary, total.summary)
            total = replace(total, summary=summary, peak_day=(own if higher[1] else total).peak_day)
        found[job.sets[sets.start].counterparty] = total
    table = _summaries(plan, list(found.values()))
    curves = [(name, own.days, own.figures[:, _EE_AND_PFE]) for name, own in found.items()]
    return curves, table.assign(name=pd.array(list(found), str), level="counterparty")


def _by_date(
    plan: Plan, key: str, profiles: list[_Profile], columns: tuple[str, ...]
) -> pd.DataFrame:
    days = np.concatenate([plan.days[:0], *(days for _, days, _ in profiles)])
    figures = np.dstack([np.zeros((2, len(columns), 0)), *(own for *_, own in profiles)]) + 0.0
    labels = {
        key: np.repeat([name for name, *_ in profiles], [len(own) for _, own, _ in profiles]),
        "date": _dates(plan, days),
        "time": days / DAYS_PER_YEAR,
    }
    return pd.DataFrame(
        labels | dict(zip(_with_errors(columns), np.vstack(list(figures)), strict=True))
    )
