"""The simulation grid: the dates on which the cubes are stored, and the buckets between them."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.dates.tenor import Tenor

DEFAULT_GRID = "1D:5W, 1W:3M, 2W:1Y, 1M:5Y, 2M:50Y"
_CREDIT_TENORS = ("3M", "6M", "9M", "1Y")
"""Hazard curves bend on these, as on the later tenors that the default grid's steps reach."""
_ANY_DATE = date(2001, 1, 1)


@dataclass(frozen=True)
class Segment:
    """Whole multiples of `step` after the valuation date, up to `until`."""

    step: Tenor
    until: Tenor


def parse_grid(text: str) -> tuple[Segment, ...]:
    """Read a grid such as "1W:3M, 1M:2Y"."""
    segments: list[Segment] = []
    reached = 0
    for part in text.split(","):
        step, colon, until = part.partition(":")
        if not colon:
            raise ValueError(f"{part.strip()!r} is not step:until, as in '1W:3M, 1M:2Y, 3M:30Y'")
        segment = Segment(Tenor.parse(step.strip()), Tenor.parse(until.strip()))
        length, end = segment.step.days_from(_ANY_DATE), segment.until.days_from(_ANY_DATE)
        if not 0 < length <= end:
            raise ValueError(f"the step of {part.strip()!r} must be positive and within its end")
        if end <= reached:
            raise ValueError(f"{part.strip()!r} must end later than the part before it")
        segments.append(segment)
        reached = end
    return tuple(segments)


def grid_days(valuation_date: date, grid: str | None, maturity: int, exposed_until: int) -> Ints:
    """Return day 0 and the grid's days.

    The last step goes on until it reaches `maturity`, and on through `exposed_until`, the last
    day on which collateral may be outstanding. The default grid stops on its first date from
    there on.
    """
    days = [0]
    for segment in parse_grid(grid or DEFAULT_GRID):
        end = segment.until.days_from(valuation_date)
        times = 1
        while (day := segment.step.days_from(valuation_date, times)) <= end:
            if day > days[-1]:
                days.append(day)
            times += 1
    while days[-1] < maturity or day <= exposed_until:
        days.append(day)
        times += 1
        day = segment.step.days_from(valuation_date, times)
    if grid is not None:
        return np.array(days)
    pillars = [Tenor.parse(tenor).days_from(valuation_date) for tenor in _CREDIT_TENORS]
    found = np.union1d([*days, day], pillars)
    return found[: found.searchsorted(max(maturity, exposed_until, 1)) + 1]


def interpolate(grid: Ints, values: Floats, days: Ints) -> Floats:
    """[day, path], on the line between the two grid dates around each day."""
    after = np.clip(grid.searchsorted(days), 1, len(grid) - 1)
    share = ((days - grid[after - 1]) / (grid[after] - grid[after - 1])).astype(np.float32)
    return values[after - 1] + share[:, None] * (values[after] - values[after - 1])
