"""The result files of a run, as tables."""

import numpy as np
import pandas as pd

from xvacube.pipeline.plan import Plan
from xvacube.pipeline.set_figures import ADJUSTMENTS, PROFILE, SetFigures
from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats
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


def _totals(plan: Plan, values: Floats, sums: Floats) -> pd.DataFrame:
    """Sums are added replicate by replicate, so the errors respect the shared paths."""
    names, starts = np.unique([entry.counterparty for entry in plan.job.sets], return_inverse=True)
    total_values, total_sums = np.zeros(len(names) + 1), np.zeros((len(names) + 1, *sums.shape[1:]))
    for rows in (starts, np.full(len(values), len(names))):
        np.add.at(total_values, rows, values)
        np.add.at(total_sums, rows, sums)
    labels = {"level": ["counterparty"] * len(names) + ["portfolio"], "name": [*names, "Portfolio"]}
    return pd.DataFrame(labels).join(_adjustments(plan.job.sampling, total_values, total_sums))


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
