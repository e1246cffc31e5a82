"""The environment variables that turn off Prefect's telemetry and its console log."""

import os

from xvacube.pipeline.cluster.process_change import ProcessChange
from xvacube.pipeline.cluster.variables import variables_set

NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}
CONSOLE_LEVEL = "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"
# The console only: a Prefect server still receives the log of each run.
_LOG_LEVELS = (CONSOLE_LEVEL, "PREFECT_LOGGING_INTERNAL_LEVEL", "PREFECT_SERVER_LOGGING_LEVEL")

DO_NOT_TRACK = ProcessChange(lambda: variables_set({"DO_NOT_TRACK": "1"}))
"""Inside, Prefect's client sends no usage report. It reads the variable anew for each one."""


def quiet_levels() -> dict[str, str]:
    """The variables that silence a Prefect process, but for those set to another level."""
    if os.environ.get("XVACUBE_DEBUG"):
        return {}
    quiet = "CRITICAL"
    return {name: quiet for name in _LOG_LEVELS if os.environ.get(name, quiet) == quiet}
