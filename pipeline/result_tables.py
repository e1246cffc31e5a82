"""The result files of a run, as tables."""

import numpy as np
import pandas as pd

from xvacube.pipeline.plan import Plan
from xvacube.pipeline.set_figures import ADJUSTMENTS, PROFILE, SetFigures
from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats
from xvacube.pricing.close_out import RULES
from xvacube.pricing.sampling import Sampling


def result_tables(plan: Plan, figures: list[SetFigures]) -> dict[str, pd.DataFrame]:
    """By file name. Raises ArithmeticError rather than give a figure that is not a number."""
    job = plan.job
    shape = (len(figures), len(ADJUSTMENTS), len(job.sampling.replicate_sizes))
    sums = np.array([entry.sums for entry in figures]).reshape(shape)
    values = np.array([entry.value for entry in job.sets])
    names = plan.book.netting_sets[["netting_set", "counterparty"]].reset_index(drop=True)
    trades = plan.book.trades.assign(npv=plan.npv).sort_values("row", kind="stable")
    tables = {
        "npv.csv": trades[["trade_id", "netting_set", "counterparty", "npv"]],
        "exposure.csv": _exposure(plan, figures),
        "xva.csv": names.join(_adjustments(job.sampling, values, sums)),
        "totals.csv": _totals(plan, values, sums),
    }
    if job.settings.valuation.compare_close_outs:
        tables["close_outs.csv"] = _close_outs(plan, figures)
    for name, table in tables.items():
        if not np.isfinite(table.select_dtypes("number").to_numpy()).all():
            raise ArithmeticError(
                f"{name} would hold a figure that is not finite; check the models"
            )
    return tables


def _adjustments(sampling: Sampling, values: Floats, sums: Floats) -> pd.DataFrame:
    means, errors = sampling.mean(sums) + 0.0, sampling.standard_error(sums)
    columns = {"risk_free_value": values, "risky_value": values - means[:, 0]}
    for position, name in enumerate(ADJUSTMENTS):
        columns |= {name: means[:, position], f"{name}_se": errors[:, position]}
    return pd.DataFrame(columns | {"risky_value_se": errors[:, 0]})


def _added_up(plan: Plan, by_set: Floats) -> tuple[pd.DataFrame, Floats]:
    """Labels and totals for each counterparty, then the portfolio."""
    names, rows = np.unique([entry.counterparty for entry in plan.job.sets], return_inverse=True)
    totals = np.zeros((len(names) + 1, *by_set.shape[1:]))
    np.add.at(totals, rows, by_set)
    totals[-1] = by_set.sum(axis=0)
    labels = {"level": ["counterparty"] * len(names) + ["portfolio"], "name": [*names, "Portfolio"]}
    return pd.DataFrame(labels), totals


def _totals(plan: Plan, values: Floats, sums: Floats) -> pd.DataFrame:
    """Sums are added replicate by replicate, so the errors respect the shared paths."""
    labels, total_sums = _added_up(plan, sums)
    return labels.join(_adjustments(plan.job.sampling, _added_up(plan, values)[1], total_sums))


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


def _exposure(plan: Plan, figures: list[SetFigures]) -> pd.DataFrame:
    """Each set on its own dates: all of the run's grid, or its own grid while it lives."""
    job = plan.job
    grids = [
        job.timeline_of(entry).days[: own.profile.shape[1] if job.step_of(entry) else None]
        for entry, own in zip(job.sets, figures, strict=True)
    ]
    starts = np.cumsum([0, *map(len, grids)])
    profiles = np.zeros((len(PROFILE), starts[-1]))
    for first, own in zip(starts, figures, strict=False):
        profiles[:, first : first + own.profile.shape[1]] = own.profile + 0.0
    days = np.concatenate([plan.days[:0], *grids])
    labels = {
        "netting_set": np.repeat([entry.name for entry in job.sets], np.diff(starts)),
        "date": (np.datetime64(plan.book.valuation_date, "D") + days).astype(str),
        "time": days / DAYS_PER_YEAR,
    }
    return pd.DataFrame(labels | dict(zip(PROFILE, profiles, strict=True)))
