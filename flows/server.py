"""The embedded Prefect server, which a flow uses unless the user has named another."""

import secrets

from prefect import get_client
from prefect.settings import get_current_settings
from pydantic import SecretStr

from xvacube.pipeline.cluster.interrupts import children_ignore_ctrl_c

_PASSWORD = SecretStr(f"xvacube:{secrets.token_urlsafe()}")


def start_embedded_server() -> None:
    """Start it, if it is due, with a password: it serves every run's figures on a local port.

    The server lasts as long as the process, so the password goes into the process's settings,
    where the caller's own flows find it too. Only a setting that is absent is filled in.
    """
    settings = get_current_settings()
    if settings.api.url:
        return
    sides = settings.api, settings.server.api
    given = [side.auth_string for side in sides if side.auth_string is not None]
    for side in sides:
        if side.auth_string is None:
            side.auth_string = given[0] if given else _PASSWORD
    with children_ignore_ctrl_c():
        get_client(sync_client=True)  # the first client starts the server
