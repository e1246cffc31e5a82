"""Prefect's settings: no telemetry, an embedded server unless the user has one, a quiet log."""

import os

_NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}

# The embedded server starts only where neither PREFECT_API_URL nor a profile names another.
_EMBEDDED_SERVER = {
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
    # The first start builds the database, which can outlast Prefect's own limit of 20 seconds.
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "120",
}

# The console only: a Prefect server still receives the log of each run.
_QUIET = {
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL",
    "PREFECT_SERVER_LOGGING_LEVEL": "CRITICAL",
}


def configure_prefect() -> None:
    """Turn telemetry off, and fill in the other settings where the user has not."""
    os.environ.update(_NO_TELEMETRY)
    defaults = _EMBEDDED_SERVER if os.environ.get("XVACUBE_DEBUG") else _EMBEDDED_SERVER | _QUIET
    for name, value in defaults.items():
        os.environ.setdefault(name, value)
