"""Counterparty risk from a book of trades: exposure, CVA, DVA and the risky value.

    import xvacube
    results = xvacube.run("book", out="results")
    results.xva

The names below are imported on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "BackfillError",
    "BookSummary",
    "Calibration",
    "CdsValuation",
    "DateOutcome",
    "ImportedBook",
    "InputError",
    "Problem",
    "Results",
    "backfill",
    "calibrate",
    "cds",
    "cds_survival",
    "cds_sweep",
    "check",
    "close_outs",
    "comrelation",
    "example",
    "explain",
    "import_ore",
    "open_results",
    "prune",
    "report",
    "reproduce",
    "run",
    "runs",
    "schedule",
    "sensitivities",
    "stress",
    "what_if",
]

if TYPE_CHECKING:
    from xvacube.api.backfill import BackfillError, DateOutcome, backfill
    from xvacube.api.calibrate import Calibration, calibrate
    from xvacube.api.cds import CdsValuation, cds, cds_survival
    from xvacube.api.cds_sweep import cds_sweep
    from xvacube.api.check import BookSummary, check
    from xvacube.api.close_outs import close_outs
    from xvacube.api.comrelation import comrelation
    from xvacube.api.errors import InputError, Problem
    from xvacube.api.example import example
    from xvacube.api.explain import explain
    from xvacube.api.import_ore import ImportedBook, import_ore
    from xvacube.api.report import report
    from xvacube.api.reproduce import reproduce
    from xvacube.api.results import Results, open_results
    from xvacube.api.run import run
    from xvacube.api.runs import prune, runs
    from xvacube.api.schedule import schedule
    from xvacube.api.sensitivities import sensitivities
    from xvacube.api.stress import stress
    from xvacube.api.what_if import what_if
else:
    _MODULES = {
        "BackfillError": "backfill",
        "BookSummary": "check",
        "Calibration": "calibrate",
        "CdsValuation": "cds",
        "DateOutcome": "backfill",
        "ImportedBook": "import_ore",
        "InputError": "errors",
        "Problem": "errors",
        "Results": "results",
        "backfill": "backfill",
        "calibrate": "calibrate",
        "cds": "cds",
        "cds_survival": "cds",
        "cds_sweep": "cds_sweep",
        "check": "check",
        "close_outs": "close_outs",
        "comrelation": "comrelation",
        "example": "example",
        "explain": "explain",
        "import_ore": "import_ore",
        "open_results": "results",
        "prune": "runs",
        "report": "report",
        "reproduce": "reproduce",
        "run": "run",
        "runs": "runs",
        "schedule": "schedule",
        "sensitivities": "sensitivities",
        "stress": "stress",
        "what_if": "what_if",
    }

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'xvacube' has no attribute {name!r}")
        return getattr(import_module(f"xvacube.api.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return list(__all__)
