"""The options that say where a run's results go, and where they are computed."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from argparse import _ArgumentGroup


def add_run_options(parser: ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="DIR", help="results go to DIR/DATE")
    group = parser.add_argument_group("where to compute")
    add_cluster_options(group)
    group.add_argument("--direct", action="store_true", help="run the same stages without Prefect")


def add_cluster_options(group: "_ArgumentGroup") -> None:
    cluster = group.add_mutually_exclusive_group()
    text = "local workers (default: one for a small run, else one a core)"
    cluster.add_argument("--workers", type=int, metavar="N", help=text)
    cluster.add_argument("--scheduler", metavar="ADDRESS", help="use an existing Dask cluster")


def run_arguments(arguments: Namespace) -> dict[str, Any]:
    """The API's arguments for the options of `add_run_options`."""
    return {name: getattr(arguments, name) for name in ("out", "workers", "scheduler", "direct")}
