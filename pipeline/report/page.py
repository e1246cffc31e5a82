"""The page: its template, with the style, the data, plotly.js and the script inside it."""

import json
from base64 import b64encode
from functools import cache
from hashlib import sha256
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

from plotly.offline import get_plotlyjs

from xvacube.pipeline.report.earlier_dates import EarlierDates
from xvacube.pipeline.report.page_data import Tables, page_data

REPORT = "report.html"
"""It has no hash in the manifest, so that it can be written again."""
_SCRIPTS = ("elements.js", "charts.js", "report.js")


def report_page(tables: Tables, manifest: dict[str, Any], earlier: EarlierDates) -> bytes:
    """Users' text is only in the JSON, which has no `<` and so cannot end its element."""
    data = json.dumps(page_data(tables, manifest, earlier), separators=(",", ":"), allow_nan=False)
    page = Template(_own("template.html")).substitute(
        _fixed_parts(), date=escape(manifest["valuation_date"]), data=data.replace("<", "\\u003c")
    )
    return page.encode()


def _own(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


@cache
def _fixed_parts() -> dict[str, str]:
    """The policy lets these two scripts run, and lets nothing be fetched."""
    scripts = {
        "plotly": get_plotlyjs(),
        "script": "\n".join(['"use strict";', *map(_own, _SCRIPTS)]),
    }
    hashes = (b64encode(sha256(text.encode()).digest()).decode() for text in scripts.values())
    policy = (
        "default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:; "
        "style-src 'unsafe-inline'; script-src " + " ".join(f"'sha256-{h}'" for h in hashes)
    )
    return scripts | {"policy": policy, "style": _own("style.css")}
