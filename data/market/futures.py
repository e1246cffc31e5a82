"""What an overnight future that has begun has already earned."""

from collections.abc import Mapping
from datetime import date, timedelta

import numpy as np

from xvacube.pricing.dates.business_days import business_days
from xvacube.pricing.dates.indices import Index
from xvacube.pricing.dates.schedules import fixing_days, year_fractions
from xvacube.pricing.market.today import Fixings


def earned_since(
    today: date, fixings: Mapping[str, Fixings], index: Index, start: int, end: int
) -> tuple[float, int]:
    """The growth of 1 from the day `start`, until the first day that has not fixed."""
    own = fixings.get(index.name)
    known = dict(zip(own.days.tolist(), own.rates.tolist(), strict=True)) if own else {}
    first = int(fixing_days(today, np.array([start]), index)[0])
    days = business_days(today, first, 31, index.calendar)
    fixed = [day for day in days.tolist() if day < min(0, end) or (day < end and day in known)]
    if lacking := [day for day in fixed if day not in known]:
        raise ValueError(f"needs the {index.name} fixing of {today + timedelta(lacking[0])}")
    bounds = np.clip(days[: len(fixed) + 1], start, end)
    fractions = year_fractions(today, bounds[:-1], bounds[1:], index.day_count)
    return float(np.prod(1 + fractions * [known[day] for day in fixed])), int(bounds[-1])
