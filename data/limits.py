"""The largest input that is accepted. Past a limit, a mistake is likelier than a real book."""

MOST_FILE_BYTES = 4 * 2**30
MOST_TRADES = 20_000_000
MOST_PATHS = 10_000_000
MOST_GRID_DATES = 20_000
MOST_YEARS = 200
"""From the valuation date to a trade's maturity."""


def check_grid_dates(dates: int) -> None:
    """Raises ValueError if a grid has too many dates."""
    if dates > MOST_GRID_DATES:
        raise ValueError(
            f"the grid has {dates:,} dates, and the limit is {MOST_GRID_DATES:,}. "
            "End it with a longer step, as in '1D:1Y, 1M:50Y'"
        )
