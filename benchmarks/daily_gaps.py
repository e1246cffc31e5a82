"""The gaps between default settings and a daily grid on the same paths, over random books."""

import warnings
from argparse import ArgumentParser, Namespace
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

_SMALLEST = {"effective_epe": 1000.0, "peak_pfe": 1000.0}
"""A smaller figure, or an adjustment under 1, is rounding and has no meaningful relative gap."""


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--books", type=int, default=200)
    parser.add_argument("--csv", type=Path, help="where to keep every gap")


def execute(arguments: Namespace, scratch: Path) -> None:
    with ProcessPoolExecutor() as pool:
        gaps = pd.concat(pool.map(_gaps_of, range(arguments.books)))
    if arguments.csv:
        gaps.to_csv(arguments.csv, index=False)
    print_summary(gaps)


def _gaps_of(seed: int) -> pd.DataFrame:
    from tests.pipeline.stages.daily_study import seeded_gaps

    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return seeded_gaps(seed)


def print_summary(gaps: pd.DataFrame) -> None:
    """A Markdown table of the figures of which the run did not warn."""
    sized = gaps[gaps["scale"] > gaps["figure"].map(_SMALLEST).fillna(1.0)]
    print(
        "| figure | count | mean gap | median size | 95% | 99% | largest | median error | beyond |"
    )
    print("|---" * 9 + "|")
    for figure, own in sized[~sized["warned"]].groupby("figure", sort=False):
        relative, error = own["gap"] / own["scale"], (own["error"] / own["scale"]).median()
        shares = [relative.mean(), *relative.abs().quantile([0.5, 0.95, 0.99, 1.0]), error]
        beyond = (own["gap"].abs() > own["allowed"]).sum()
        print(f"| `{figure}` | {len(own)} |", *(f"{x:.2%} |" for x in shares), f"{beyond} |")
    print(f"\nThe run warned in {gaps[gaps['warned']]['seed'].nunique()} of the books.")
