"""Runs one comparison. A new one is a module like against_ore.py and a line in `COMPARISONS`."""

from argparse import ArgumentParser
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import (
    accuracy,
    against_baseline,
    against_ore,
    against_swaps,
    bank_growth,
    cds_deals,
    daily_gaps,
    error_bars,
    minimum_transfers,
    reading,
    scale,
    sensitivities,
    start_up,
    what_if,
)

COMPARISONS = {
    "ore": against_ore,
    "baseline": against_baseline,
    "bank": bank_growth,
    "scale": scale,
    "accuracy": accuracy,
    "daily-gaps": daily_gaps,
    "error-bars": error_bars,
    "start-up": start_up,
    "mixed": against_swaps,
    "cds": cds_deals,
    "sensitivities": sensitivities,
    "minimum-transfers": minimum_transfers,
    "reading": reading,
    "what-if": what_if,
}


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks", description="Measure speed and memory.")
    subparsers = parser.add_subparsers(dest="comparison", required=True)
    for name, comparison in COMPARISONS.items():
        comparison.add_arguments(subparsers.add_parser(name, help=comparison.__doc__))
    arguments = parser.parse_args()
    with TemporaryDirectory(prefix="xvacube-benchmark-") as scratch:
        COMPARISONS[arguments.comparison].execute(arguments, Path(scratch))


if __name__ == "__main__":
    main()
