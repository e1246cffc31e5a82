"""The embedded Prefect server, which a flow reports to unless the user has another."""

import atexit
import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from prefect.settings import get_current_settings, temporary_settings

from xvacube.flows.console import quiet_console
from xvacube.flows.environment import CONSOLE_LEVEL, quiet_levels
from xvacube.pipeline.cluster.interrupts import children_ignore_ctrl_c
from xvacube.pipeline.cluster.variables import variables_set

_DEFAULTS: dict[Any, object] = {
    "server.ephemeral.enabled": True,
    # The first start builds the database, which can outlast Prefect's own limit of 20 seconds.
    "server.ephemeral.startup_timeout_seconds": 120,
}
_QUIET: dict[Any, object] = {
    "internal.logging_level": "CRITICAL",
    "server.logging_level": "CRITICAL",
}
_STARTING = threading.Lock()


@contextmanager
def server_ready() -> Iterator[None]:
    """Inside, Prefect's client has a server: the user's, or else the embedded one.

    The embedded server's address and password are in the settings of this call alone.
    """
    if not _is_needed():
        yield
        return
    with _STARTING:
        url, password = _embedded_server()
    # It has no UI for the log to link to, and a key would take the password's place.
    own: dict[Any, object] = {"api.url": url, "api.auth_string": password, "ui_url": ""}
    with temporary_settings(own, restore_defaults=["api.key"]):
        yield


def _is_needed() -> bool:
    """Not if the user names a server, forbids an embedded one, or has Prefect's own running."""
    with temporary_settings(set_defaults=_DEFAULTS) as settings:
        if settings.api.url or not settings.server.ephemeral.enabled:
            return False
    from prefect.server.api.server import SubprocessASGIServer  # takes seconds

    return not SubprocessASGIServer().running


@cache
def _embedded_server() -> tuple[str, str]:
    """Start a server that lasts as long as the process, and give its address and password.

    It has a port of its own. On Prefect's default one, the caller's later flows would find it,
    and lack the password.
    """
    from prefect.server.api.server import SubprocessASGIServer

    with socket.create_server(("127.0.0.1", 0)) as free:
        server = SubprocessASGIServer(free.getsockname()[1])
    password, levels = _password(), quiet_levels()
    own: dict[Any, object] = {"server.api.auth_string": password, "server.analytics_enabled": False}
    with (
        temporary_settings(own, _DEFAULTS | (_QUIET if levels else {})),
        variables_set({name: levels[name] for name in levels.keys() & {CONSOLE_LEVEL}}),
        children_ignore_ctrl_c(),
    ):
        server.start()
    atexit.register(quiet_console()(server.stop))  # ahead of Prefect's own call, which prints
    return server.api_url, password


def _password() -> str:
    """The user's, or else a random one: the server offers every run's figures on a local port."""
    settings = get_current_settings()
    given = settings.server.api.auth_string or settings.api.auth_string
    return given.get_secret_value() if given else f"xvacube:{secrets.token_urlsafe()}"
