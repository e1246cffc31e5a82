"""Which cubes a job stores in each group, with their sizes, labels and chunks."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xvacube.pipeline.planning.job import Job
from xvacube.pricing.arrays import Ints
from xvacube.pricing.risk.spells import PERIOD_DATES
from xvacube.pricing.simulation.sampling import BLOCK_PATHS

NAMES_A_CHUNK = 4
DAYS_A_CHUNK = 128
"""Of the market's nodes and of the fixings."""
SET_BLOCKS = 4
"""The blocks of paths in a chunk of a netting set's or a trade's cube."""
_ROWS_A_TABLE_CHUNK = 1024

Columns = Mapping[str, NDArray[Any]]


@dataclass(frozen=True)
class Layout:
    """One group's `cubes`, by name. A dimension that `chunks` leaves out is not cut.

    `labels` gives columns along each dimension; the one named after it is its coordinate.
    """

    cubes: Sequence[str]
    sizes: Mapping[str, int]
    labels: Callable[[], Mapping[str, Columns]]
    chunks: Mapping[str, int] = field(default_factory=dict)


def layout_of(job: Job, group: str) -> Layout:
    if group == "scenarios":
        return _scenarios(job)
    if group == "cashflows":
        return _cashflows(job)
    return _by_set(job, group)


def chunk_shape(layout: Layout, dimensions: Sequence[str]) -> list[int]:
    """A cube with no paths is small, and the client writes it whole, unless it is by day."""
    chunks = dict(layout.chunks)
    if "path" not in dimensions and "day" not in dimensions:
        chunks = {dimensions[0]: _ROWS_A_TABLE_CHUNK}
    return [chunks.get(name, layout.sizes[name]) for name in dimensions]


def _foreign_currencies(job: Job) -> list[str]:
    """A price index's real economy counts as one."""
    economy = job.economy
    return [*(own for own in economy.rates if own != economy.currency), *economy.real_rates]


def stored_series(job: Job) -> dict[str, list[str]]:
    """The series in each cube of the scenarios that has several."""
    foreign = [f"discount:{currency}" for currency in _foreign_currencies(job)]
    return {"state": job.economy.factors, "foreign_discount": foreign}


def _dates(job: Job, days: Ints) -> NDArray[Any]:
    return np.asarray(np.datetime64(job.economy.market.valuation_date, "D") + days)


def _names(job: Job, sets: Sequence[int] | Ints) -> NDArray[Any]:
    return np.array([job.sets[s].name for s in sets], object)


def _labelled(
    cubes: Sequence[str], coordinates: Columns, chunks: Mapping[str, int], **more: Columns
) -> Layout:
    sizes = {name: len(values) for name, values in coordinates.items()}
    labels = {name: {name: values, **more.get(name, {})} for name, values in coordinates.items()}
    return Layout(cubes, sizes, lambda: labels, chunks)


def _on_grid(
    job: Job, cubes: Sequence[str], rows: Columns, chunks: Mapping[str, int], **more: Columns
) -> Layout:
    axes = {"date": _dates(job, job.timeline.days), "path": np.arange(job.sampling.paths)}
    return _labelled(cubes, {**rows, **axes}, chunks, **more)


def _scenarios(job: Job) -> Layout:
    economy = job.economy
    coordinates = {
        "factor": np.array(economy.factors, object),
        "foreign_currency": np.array(_foreign_currencies(job), object),
        "name": np.array(sorted(economy.market.credit), object),
        "stochastic_name": np.array(list(economy.hazards), object),
        "date": _dates(job, job.nodes),
        "grid_date": _dates(job, job.timeline.days),
        "path": np.arange(job.sampling.paths),
    }
    chunks = {"path": BLOCK_PATHS, "factor": 1, "foreign_currency": 1}
    chunks |= {"date": DAYS_A_CHUNK, "grid_date": PERIOD_DATES}
    cubes = ["discount", "foreign_discount", "state", "survival", "cumulative_hazard"]
    return _labelled(cubes, coordinates, chunks | {"stochastic_name": NAMES_A_CHUNK})


def _cashflows(job: Job) -> Layout:
    wanted, portfolio = job.fixing_days, job.portfolio

    def labels() -> dict[str, Columns]:
        families, pay = portfolio.families, portfolio.by_claim(lambda family: family.pay)
        counts = [len(family) for family in families]
        series = np.repeat(np.array(list(wanted), object), [len(own) for own in wanted.values()])
        flows = {
            "kind": np.repeat(np.array([family.kind for family in families], object), counts),
            "currency": np.repeat(np.array([own.currency for own in families], object), counts),
            "known_date": _dates(job, portfolio.by_claim(lambda family: family.known)),
            "payment_date": _dates(job, pay),
            "bucket_date": _dates(job, job.timeline.days[job.timeline.buckets(pay)]),
            "unit_value": portfolio.unit_values(job.economy),
        }
        days = np.concatenate([np.zeros(0, np.int64), *wanted.values()])
        return {
            "flow": flows,
            "observation": {"series": series, "fixing_date": _dates(job, days)},
            "path": {"path": np.arange(job.sampling.paths)},
        }

    sizes = {"observation": sum(map(len, wanted.values())), "path": job.sampling.paths}
    chunks = {"observation": DAYS_A_CHUNK, "path": BLOCK_PATHS}
    return Layout(["fixing"], sizes, labels, chunks)


def _by_set(job: Job, group: str) -> Layout:
    """The groups of the last three stages. A chunk holds one period of one set or one trade."""
    chunks = dict.fromkeys(("netting_set", "trade", "defaulter", "slope_row"), 1)
    chunks |= {"date": PERIOD_DATES, "path": SET_BLOCKS * BLOCK_PATHS}
    every = {"netting_set": _names(job, range(len(job.sets)))}
    if group == "netting":
        cubes = ["value", "cashflow", "expected_cashflow", "expected_cashflow_se"]
        return _on_grid(job, cubes, every, chunks)
    if group == "marginals":
        sizes = {"slope_row": int(job.slope_rows[-1]), "date": len(job.timeline.days)}
        return Layout(["slope"], sizes | {"path": job.sampling.paths}, dict, chunks)
    if group == "loss_weights":
        sizes = {"netting_set": len(job.sets), "loss_weight": 5, "date": len(job.timeline.days)}
        return Layout(["weight"], sizes | {"path": job.sampling.paths}, dict, chunks)
    exposures, shares = ["positive", "negative"], ["positive_share"] * job.by_day
    if group == "margin":
        return _on_grid(job, job.margin_cubes, {"netting_set": _names(job, job.margined)}, chunks)
    if group == "exposure":
        daily = ["discounted_epe", "discounted_ene"] * job.by_day
        if daily:
            every["day"] = _dates(job, np.arange(job.timeline.days[-1] + 1))
        return _on_grid(job, [*exposures, *shares, *daily], every, chunks)
    if group == "unnetted":
        cubes = ["value", *["cashflow"] * job.on_cashflows, *exposures * job.by_day, *shares]
        sets, trades = job.unnetted.T
        owners = {"netting_set": _names(job, sets)}
        return _on_grid(job, cubes, {"trade": trades}, chunks, trade=owners)
    if group == "first_default":
        excesses = [name for name in job.margin_cubes if name.startswith("excess")]
        funding = ["borrowed", "lent"] * bool(job.settings.valuation.funding_spread)
        rows = {
            "netting_set": _names(job, job.jumping),
            "defaulter": np.array(["bank", "counterparty", "both"], object),
        }
        return _on_grid(job, [*exposures, *excesses, *funding], rows, chunks)
    return _on_grid(job, ["risky_value"], every, chunks)
