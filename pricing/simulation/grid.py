"""The simulation grid: the dates on which exposure is measured and a default may fall."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from xvacube.pricing.arrays import Ints
from xvacube.pricing.dates.tenor import Tenor

DEFAULT_GRID = "1D:1M, 2D:3M, 4D:6M, 1W:2Y, 2W:5Y, 1M:20Y, 3M:50Y"
_FEWEST_MARGIN_PERIODS = 40
_LONGEST_MARGIN_STEP = 31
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
    day on which collateral may be outstanding. The default grid also stops there.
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
    found = np.array(days)
    if grid is None:
        needed = max(np.searchsorted(found, maturity) + 1, (found <= exposed_until).sum(), 2)
        return found[:needed]
    return found


def margin_step(margin_period: int, life: int) -> int:
    """The step, in days, of the grid on which a margined set's CVA is that of a daily grid.

    A payment leaves the collateral out of step for one margin period. A constant step that
    divides the period counts each such spike exactly once. A short set is stepped daily.
    """
    if life < _FEWEST_MARGIN_PERIODS * min(margin_period, _LONGEST_MARGIN_STEP):
        return 1
    return max(d for d in range(1, _LONGEST_MARGIN_STEP + 1) if margin_period % d == 0)
