"""A volatility that is one number, a table by tenor, or still to be calibrated."""

from datetime import date
from typing import Any, Literal, NamedTuple

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.dates.tenor import Tenor

GivenVolatility = float | dict[str, float] | Literal["calibrate"]
"""In a table each value holds up to its tenor, and the last one beyond."""


class Pieces(NamedTuple):
    """The day up to which each volatility holds, ascending, and those volatilities."""

    ends: Ints
    values: Floats

    @classmethod
    def of(cls, given: GivenVolatility, today: date) -> "Pieces":
        if isinstance(given, str):
            raise ValueError("the volatility has not been calibrated")
        table = given if isinstance(given, dict) else {"1Y": given}
        ends, values = np.array(
            sorted((Tenor.parse(tenor).days_from(today), value) for tenor, value in table.items())
        ).T
        return cls(ends.astype(np.int64), values)

    def by_day(self, horizon: int) -> Floats:
        """The volatility from each day before `horizon` to the next."""
        edges = np.minimum(self.ends[:-1], horizon)
        return np.repeat(self.values, np.diff(edges, prepend=0, append=horizon))


def checked_volatility(given: Any, highest: float, example: str) -> Any:
    """Raises ValueError unless it is a `GivenVolatility`. `example` says how to write a number."""
    if given == "calibrate":
        return given
    table = given if isinstance(given, dict) else {"1Y": given}
    if len({Tenor.parse(tenor).days_from(date(2001, 1, 1)) for tenor in table}) < len(table):
        raise ValueError("two of its tenors are the same")
    for value in table.values() or [given]:
        number = isinstance(value, int | float) and not isinstance(value, bool)
        if not (number and 0 <= value <= highest):
            fault = f"{value!r} is not a volatility from 0 to {highest}"
            if number and 0 < value / 100 <= highest:
                fault += f'. For {value:g}%, write {value / 100:g} or "{value:g}%"'
            raise ValueError(f'{fault}. Write {example}, or "calibrate"')
    return given
