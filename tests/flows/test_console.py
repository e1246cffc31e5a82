import io
import logging
from threading import Thread

import pytest

pytestmark = pytest.mark.slow


def test_only_the_call_itself_is_silenced(monkeypatch):
    from prefect.logging.handlers import PrefectConsoleHandler

    from xvacube.flows.console import quiet_console

    console, log = io.StringIO(), logging.getLogger("prefect.flows")
    monkeypatch.setattr(logging.getLogger(), "handlers", [PrefectConsoleHandler(console)])
    with quiet_console():
        log.error("silenced")
        logging.getLogger("xvacube.pipeline").warning("ours")
        other = Thread(target=log.error, args=["elsewhere"])
        other.start()
        other.join()
    log.error("later")
    monkeypatch.setenv("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "INFO")
    with quiet_console():
        log.error("wanted")
    assert console.getvalue().split() == ["ours", "elsewhere", "later", "wanted"]
