"""In ORE's files a calendar's name means what it means to ORE."""

from xvacube.data.ore.names import parse_ore_calendar


def test_usny_is_the_settlement_calendar():
    assert parse_ore_calendar("TARGET,USNY") == "TARGET+US"
