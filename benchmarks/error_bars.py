"""How often the stated 95% intervals hold the exact figures of a risky swap, over seeds."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

CASES = ("plain", "one-way", "risk-free", "correlated", "cashflow", "paid")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--paths", type=int, default=4096)
    parser.add_argument("--seeds", type=int, default=400)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)


def execute(arguments: Namespace, _: Path) -> None:
    from tests.pipeline.stages.coverage_study import coverage

    for case in arguments.cases:
        print(f"{case}: bias and spread are in standard errors")
        print(coverage(case, arguments.paths, arguments.seeds).round(3).to_string(), flush=True)
