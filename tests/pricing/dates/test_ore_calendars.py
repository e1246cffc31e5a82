"""In ORE's files a calendar's name means what it means to ORE."""

from tests.data.ore.test_ore import fixed, floating, portfolio, read


def test_usny_is_the_settlement_calendar(tmp_path):
    text = portfolio("Swap", fixed() + floating()).replace("TARGET", "TARGET,USNY")
    trades, findings = read(tmp_path, text)
    assert not findings.problems
    assert list(trades.terms["calendar"]) == ["TARGET+US"]
