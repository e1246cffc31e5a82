"""The Prefect flows, to call inside a flow of your own or to deploy.

    from xvacube.flows import backfill_book, run_book

They are imported on first use, and Prefect with them.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["backfill_book", "run_book"]

if TYPE_CHECKING:
    from xvacube.flows.backfill import backfill_book
    from xvacube.flows.risk_run import run_book
else:
    _MODULES = {"backfill_book": "xvacube.flows.backfill", "run_book": "xvacube.flows.risk_run"}

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'xvacube.flows' has no attribute {name!r}")
        return getattr(import_module(_MODULES[name]), name)

    def __dir__() -> list[str]:
        return list(__all__)
