"""The least that each stage must multiply, write and read, and what that takes on this machine."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.machine import Rates
from benchmarks.make_book import ASOF
from benchmarks.measure import RESULTS
from xvacube.data.book import BookSource, load_book
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.planning.plan import plan_run

_SERIES_TERMS = 14
_A_NORMAL = 20
_A_ROW = 8
"""The collateral, the two bucket means and the profile's sums."""
_A_REGRESSION = 60
_MEASURES = 3


@dataclass(frozen=True)
class Work:
    """One stage's multiply-adds and bytes. Options' formulas and sorts are not counted."""

    multiply_adds: float
    written: float
    read: float

    def seconds(self, rates: Rates) -> tuple[float, float]:
        """Those of the arithmetic, and of the store."""
        store = self.written / rates.written + self.read / rates.read
        return self.multiply_adds / rates.multiply_adds, store


def stage_work(book: Path, paths: int) -> dict[str, Work]:
    """For a book with no grid given, whose results are in its folder."""
    job = plan_run(load_book(BookSource(str(book)), None, {"simulation.paths": paths})).job
    cubes = book / RESULTS / str(ASOF) / "cubes.zarr"

    def size(*names: str) -> int:
        return sum(file.stat().st_size for name in names for file in (cubes / name).rglob("*"))

    lives = np.array([job.life(s) for s in range(len(job.sets))])
    margined = np.array([entry.agreement.margined for entry in job.sets])
    on_grid, payments = _valuations(job, lives), job.payment_counts.sum(axis=1)
    instalments = 2 * payments @ (1 + margined)  # each is valued at both ends of its bucket
    rows = 2 * (np.minimum(payments * (1 + margined), job.timeline.days[lives - 1]) + lives).sum()
    walk = on_grid @ margined + instalments + _A_ROW * rows
    reverse = walk + _MEASURES * (on_grid @ (1 + margined) + instalments + rows)
    drivers = len(job.economy.dependence.drivers)
    steps = drivers * job.nodes[-1] * (drivers + _A_NORMAL / 2)
    marginals = 4 * paths * np.diff(job.slope_rows) @ lives
    market, means = size("scenarios", "cashflows"), size("margin", "exposure")
    values = size("netting/value")
    return {
        "scenarios": Work(paths * steps, market, 0),
        "netting": Work(paths * on_grid.sum(), size("netting"), market),
        "margin": Work(paths * walk, means, market + values),
        "valuation": Work(
            paths * (_A_REGRESSION * lives.sum() + reverse),
            size("valuation") + marginals,
            size("netting") + means + market + values + marginals,
        ),
    }


def _valuations(job: Job, lives: np.ndarray) -> np.ndarray:
    """[set]: the series' terms and the live claims, summed over the dates of its life."""
    portfolio, days = job.portfolio, job.timeline.days
    first = days.searchsorted(portfolio.by_claim(lambda family: family.live))
    stop = days.searchsorted(portfolio.by_claim(lambda family: family.pay), "right")
    held = abs(portfolio.positions([entry.trades for entry in job.sets]).sign())
    currencies = [sum(name.startswith("rates:") for name in own.factors) for own in job.sets]
    return np.asarray(held @ np.maximum(stop - first, 0) + _SERIES_TERMS * lives * currencies)


def print_floors(work: Mapping[str, Work], rates: Rates, seconds: Mapping[str, float]) -> None:
    """The cash flows' fixings come from the scenarios' tasks, and count with them."""
    print("\n| stage | s | arithmetic, s | store, s | over the floor |\n" + "|---" * 5 + "|")
    for stage, own in work.items():
        arithmetic, store = own.seconds(rates)
        ratio = seconds[stage] / (arithmetic + store)
        print(f"| {stage} | {seconds[stage]:.1f} | {arithmetic:.1f} | {store:.1f} | {ratio:.1f} |")
