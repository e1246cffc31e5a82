"""What a cluster might take for a million trades of a measured book's shape. Nothing is run."""

from collections.abc import Mapping

from benchmarks.floors import Work
from benchmarks.machine import Rates

_TRADES = 1_000_000
_STORE_BYTES_A_SECOND = 10e9
_ROUNDS = 5
"""Of tasks that are cut by sets: netting's, and two each of margin and valuation."""
_TASKS_A_WORKER = 3
_TASK_BYTES = 128 << 20
_BLOCKS = 4
_PERIODS = 9
"""Of a 30-year grid. A task reads about one period of the market."""


def print_projection(
    trades: int, work: Mapping[str, Work], rates: Rates, seconds: Mapping[str, float]
) -> None:
    """From a run of so many `trades` on four blocks of paths. The sets grow with the trades.

    The scenarios split only by block, and the client's own time not at all. Each worker's own
    share of the store is in its stages' time, so the store counts only as a limit that all share.
    """
    times, by_set = _TRADES / trades, ("netting", "margin", "valuation")
    client = times * seconds["start, inputs and results"]
    moved = times * sum(work[stage].written + work[stage].read for stage in by_set)
    print("\n| workers | client s | compute s | scheduler s | store s | in all s |")
    print("|---" * 6 + "|")
    for workers in (10, 100, 1000):
        tiles = max(_TASKS_A_WORKER * workers, times * work["netting"].written / 2 / _TASK_BYTES)
        compute = seconds["scenarios"] / _BLOCKS + times * sum(map(seconds.get, by_set)) / workers
        market = _ROUNDS * tiles * work["scenarios"].written / _PERIODS
        store = (moved + market) / _STORE_BYTES_A_SECOND
        parts = client, compute, _ROUNDS * tiles * rates.task_seconds, store
        cells = " | ".join(f"{part:,.0f}" for part in (*parts, sum(parts)))
        print(f"| {workers:,} | {cells} |")
