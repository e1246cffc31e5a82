"""`xvacube.schedule`, up to the order that it hands to Prefect."""

import pandas as pd
import pytest

import xvacube
from xvacube.data.settings.tree import leaves, parse_override

TIMETABLE = {"cron": "0 19 * * 1-5", "timezone": "UTC"}


@pytest.fixture
def served(monkeypatch):
    orders = []
    monkeypatch.setattr("xvacube.api.schedule.check_server", lambda: None)
    monkeypatch.setattr("xvacube.api.schedule.serve", lambda order, *_: orders.append(order))
    return orders


def test_the_order_keeps_the_settings_and_makes_paths_absolute(book, served, monkeypatch):
    monkeypatch.chdir(book.parent)
    settings = {
        "simulation": {"paths": 64, "grid": "6M:2Y"},
        "models": {"equity": {"BRK.B": {"volatility": 0.2}}},
        "inputs.skip_invalid": True,
    }
    xvacube.schedule("book", out="out", settings=settings, trades="book/trades.csv", **TIMETABLE)
    (order,) = served
    assert (order.book, order.files) == (str(book), {"trades": str(book / "trades.csv")})
    assert list(leaves(dict(map(parse_override, order.overrides)))) == list(leaves(settings))


def test_a_bad_book_is_warned_of_and_still_served(book, served, tmp_path):
    (book / "trades.csv").unlink()
    with pytest.warns(UserWarning, match="a run would fail now"):
        xvacube.schedule(book, out=tmp_path / "out", **TIMETABLE)
    assert served


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"cron": "never"}, "cron"),
        ({"timezone": None}, "timezone"),
        ({"wait_minutes": "60"}, "wait_minutes"),
        ({"retries": 1.5}, "retries"),
        ({"name": "a/b"}, "name"),
        ({"trades": pd.DataFrame()}, "trades"),
        ({"market": "old.csv"}, "market"),
        ({"settings": {"bank": None}}, "settings"),
    ],
)
def test_a_bad_argument_is_named(book, served, tmp_path, arguments, named):
    with pytest.raises(xvacube.InputError) as raised:
        xvacube.schedule(book, out=tmp_path / "out", **TIMETABLE | arguments)
    assert [problem.file for problem in raised.value.problems] == [named]
