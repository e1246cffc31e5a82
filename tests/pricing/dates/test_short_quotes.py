"""CORRA swaps of up to a year are quoted with one payment."""

from datetime import date

import pytest

from xvacube.pricing.dates.indices import find_index
from xvacube.pricing.dates.tenor import Tenor
from xvacube.pricing.market.rate_bootstrap import Condition, bootstrap_curves
from xvacube.pricing.market.rate_quotes import IndexQuotes

TODAY, RATE = date(2026, 3, 11), 0.03


def quote(tenor, **overrides):
    return IndexQuotes.on(TODAY, find_index("CAD-CORRA"), overrides).swap(Tenor.parse(tenor), RATE)


@pytest.mark.parametrize(("tenor", "days"), [("9M", 277), ("1Y", 365)])
def test_a_short_quote_is_simple_interest_from_the_next_day(tenor, days):
    curve = bootstrap_curves({"CAD": [Condition(quote(tenor), ("CAD", "CAD"))]}, {})["CAD"]
    growth = curve.discount(1 / 365) / curve.discount((1 + days) / 365)
    assert growth == pytest.approx(1 + RATE * days / 365, abs=1e-13)


def test_a_longer_quote_and_the_users_frequency_pay_as_stated():
    assert len(quote("18M").pay) == 3
    assert len(quote("1Y", fixed_frequency="3M").pay) == 4
