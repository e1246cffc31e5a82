"""A run's summary table, as a Prefect artifact."""

import json

from prefect.artifacts import create_table_artifact

from xvacube.data.results.results import Results

ARTIFACT_KEY = "xvacube-summary"


def leave_summary(results: Results) -> None:
    """Attach the results' totals to the current flow run."""
    manifest = results.manifest
    description = f"{manifest['valuation_date']}, in {manifest['currency']}"
    if results.warnings:
        description += f". Warnings in manifest.json: {len(results.warnings)}"
    rows = json.loads(results.totals.to_json(orient="records"))  # a limit not given is null
    create_table_artifact(rows, key=ARTIFACT_KEY, description=description)
