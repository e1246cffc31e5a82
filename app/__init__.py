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
    "CdsValuation",
    "DateOutcome",
    "InputError",
    "Problem",
    "Results",
    "backfill",
    "cds",
    "check",
    "comrelation",
    "explain",
    "open_results",
    "report",
    "run",
    "sensitivities",
    "stress",
    "what_if",
]

if TYPE_CHECKING:
    from xvacube.api.cds import cds
    from xvacube.api.explain import explain
    from xvacube.api.run import BookSummary, backfill, check, run
    from xvacube.api.sensitivities import sensitivities, stress
    from xvacube.api.what_if import what_if
    from xvacube.data.problems import InputError, Problem
    from xvacube.data.results.results import Results, open_results
    from xvacube.pipeline.report.stored import report
    from xvacube.pipeline.runs.backfill import BackfillError, DateOutcome
    from xvacube.pricing.cds.bernoulli import comrelation
    from xvacube.pricing.cds.deal import CdsValuation
else:
    _MODULES = {
        "BackfillError": "xvacube.pipeline.runs.backfill",
        "BookSummary": "xvacube.api.run",
        "CdsValuation": "xvacube.pricing.cds.deal",
        "DateOutcome": "xvacube.pipeline.runs.backfill",
        "InputError": "xvacube.data.problems",
        "Problem": "xvacube.data.problems",
        "Results": "xvacube.data.results.results",
        "backfill": "xvacube.api.run",
        "cds": "xvacube.api.cds",
        "check": "xvacube.api.run",
        "comrelation": "xvacube.pricing.cds.bernoulli",
        "explain": "xvacube.api.explain",
        "open_results": "xvacube.data.results.results",
        "report": "xvacube.pipeline.report.stored",
        "run": "xvacube.api.run",
        "sensitivities": "xvacube.api.sensitivities",
        "stress": "xvacube.api.sensitivities",
        "what_if": "xvacube.api.what_if",
    }

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'xvacube' has no attribute {name!r}")
        return getattr(import_module(_MODULES[name]), name)

    def __dir__() -> list[str]:
        return list(__all__)
