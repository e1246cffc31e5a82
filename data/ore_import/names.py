"""Our names for ORE's indices."""

from xvacube.pricing.dates.indices import find_index


def rate_index(name: str) -> str | None:
    """None if it is not a known rate index."""
    try:
        return find_index(name).name
    except ValueError:
        return None
