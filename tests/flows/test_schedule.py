from datetime import date, datetime
from types import SimpleNamespace

import pytest

from tests.app.small_book import DATE, MARKET, write_book
from xvacube.cli import main
from xvacube.data.problems import InputError
from xvacube.flows import schedule_rules
from xvacube.flows.schedule_rules import business_date, wait_for_snapshot

NEXT = date(2026, 7, 1)


@pytest.fixture
def book(tmp_path):
    return write_book(tmp_path / "book")


@pytest.fixture
def clock(monkeypatch):
    """A clock that only sleeping moves. It calls `tick(seconds)` after each sleep."""
    clock = SimpleNamespace(now=0.0, tick=lambda seconds: None)

    def sleep(seconds):
        clock.now += seconds
        clock.tick(clock.now)

    fake = SimpleNamespace(sleep=sleep, monotonic=lambda: clock.now)
    monkeypatch.setattr(schedule_rules, "time", fake)
    return clock


@pytest.mark.parametrize(
    ("instant", "zone", "expected"),
    [
        ("2026-07-01T01:00Z", "America/New_York", "2026-06-30"),
        ("2026-06-29T22:00Z", "Asia/Tokyo", "2026-06-30"),
        ("2026-06-30T23:30Z", "Europe/London", "2026-07-01"),
        ("2026-12-30T23:30Z", "Europe/London", "2026-12-30"),
    ],
)
def test_the_date_is_the_zones(instant, zone, expected):
    assert str(business_date(datetime.fromisoformat(instant), zone)) == expected


def test_a_late_snapshot_is_awaited_until_it_is_whole(book, clock):
    file = book / "market" / f"{NEXT}.csv"
    clock.tick = lambda now: now > 120 and file.write_text(MARKET[: int(now - 120) * 10])
    wait_for_snapshot(str(book), NEXT, 5)
    assert file.read_text() == MARKET
    assert clock.now < 300


def test_yesterdays_snapshot_does_not_end_the_wait(book, clock):
    with pytest.raises(InputError, match=r"2026-07-01\.csv.*had not arrived after 5 minutes"):
        wait_for_snapshot(str(book), NEXT, 5)
    assert clock.now == pytest.approx(300, abs=schedule_rules.POLL_SECONDS)
    wait_for_snapshot(str(book), date.fromisoformat(DATE), 0)


class HTTPClientError(Exception):
    """Named like botocore's, which is no OSError."""


def fail_until(seconds, fault, clock, monkeypatch):
    listing = schedule_rules.list_snapshots

    def list_snapshots(folder):
        if clock.now < seconds:
            raise fault
        return listing(folder)

    monkeypatch.setattr(schedule_rules, "list_snapshots", list_snapshots)


@pytest.mark.parametrize("fault", [ConnectionResetError("hung up"), HTTPClientError("hung up")])
def test_an_outage_is_waited_out_or_named_at_the_deadline(book, clock, monkeypatch, fault):
    fail_until(200, fault, clock, monkeypatch)
    with pytest.raises(ConnectionError, match=r"market did not answer after 1 minutes.*hung up"):
        wait_for_snapshot(str(book), date.fromisoformat(DATE), 1)
    wait_for_snapshot(str(book), date.fromisoformat(DATE), 5)
    assert 200 < clock.now < 210


def test_a_refusal_is_not_waited_out(book, clock, monkeypatch):
    fail_until(200, PermissionError(), clock, monkeypatch)
    with pytest.raises(PermissionError):
        wait_for_snapshot(str(book), NEXT, 5)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ([], "PREFECT_API_URL"),
        ([], "DO_NOT_TRACK=1 PREFECT_SERVER_ANALYTICS_ENABLED=false prefect server start"),
        (["--cron", "0 25 * * *"], "--cron"),
        (["--cron", "0 0 19 * * 1"], "--cron"),
        (["--timezone", "Europe/Londn"], "Europe/London"),
        (["--wait-minutes", "nan"], "--wait-minutes"),
        (["--retries", "-1"], "--retries"),
        (["--name", "a/b"], "--name"),
        (["--workers", "0"], "workers"),
        (["--date", DATE], "--date"),
        (["--market", "old.csv"], "--market"),
    ],
)
def test_a_bad_schedule_is_refused_by_name(book, capsys, options, named):
    words = ["schedule", str(book), "--cron", "0 19 * * 1-5", "--timezone", "UTC"]
    try:
        status = main([*words, "--out", str(book.parent / "out"), *options])
    except SystemExit as stop:
        status = stop.code
    assert status == 2
    assert named in capsys.readouterr().err.split("error:")[-1]
