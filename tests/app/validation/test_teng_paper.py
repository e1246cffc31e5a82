from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.pricing.cds import teng_prototype as prototype
from xvacube.pricing.cds.common_shock import CommonShock
from xvacube.validation import teng


@pytest.fixture(scope="module")
def rows():
    return list(teng.PAPER.rows())


def computed(rows, table):
    return np.array([row.computed for row in rows if row.table == table])


def test_only_the_misprinted_parameters_fail_to_reproduce(rows):
    failed = [row for row in rows if row.verdict == "not reproduced"]
    assert len(failed) == 10
    assert all("Lehman, 2008" in row.figure and row.reason for row in failed)


def test_spreads_and_hazards_match_the_prototype(rows):
    assert_allclose(computed(rows, "Table 2"), prototype.SPREADS.ravel(), atol=0.01)
    assert_allclose(computed(rows, "Table 4"), prototype.FITTED_SPREADS.ravel(), atol=0.01)
    hazards = [teng.quoted_curve(*key).hazards for key in teng.QUOTES]
    assert_allclose(hazards, prototype.HAZARDS, atol=1e-6)


def test_adjustments_match_the_prototype(rows):
    values = computed(rows, "Table 3").reshape(10, 7)
    assert_allclose(values, prototype.ADJUSTMENTS, atol=0.02, rtol=1e-3)
    assert (np.diff(values[::2]) > 0).all()
    assert (np.diff(values[1::2]) < 0).all()


def table_3(hazards, recoveries, party_ties):
    for scenario, side in teng.ADJUSTMENTS:
        levels, deal = teng.SCENARIOS[scenario], teng.scenario_deal(scenario, side)
        deal = replace(
            deal,
            counterparty=replace(deal.counterparty, recovery=recoveries[levels[0]]),
            bank=replace(deal.bank, recovery=recoveries[levels[1]]),
        )
        for alpha in teng.ALPHAS:
            shocks = teng.shocks(alpha, *(hazards[level] for level in levels))
            yield 1e4 * CommonShock(shocks=shocks, party_ties=party_ties).price(deal).bilateral_cva


@pytest.mark.slow
def test_party_ties_match_the_prototype():
    hazards = {"low": 0.00099994, "medium": 0.01967668, "high": 0.04334295}
    values = list(table_3(hazards, dict.fromkeys(hazards, 0.4), True))
    assert_allclose(values, prototype.WITH_TIES.ravel(), atol=0.02, rtol=1e-3)


@pytest.mark.slow
def test_the_recoveries_of_table_2_come_closer_to_table_3():
    hazards = {"low": 6e-4 / 0.6, "medium": 113e-4 / 0.65, "high": 302e-4 / 0.7}
    values = list(table_3(hazards, teng.RECOVERIES, False))
    assert_allclose(values, prototype.WITH_TABLE_2_RECOVERIES.ravel(), atol=0.02, rtol=1e-3)
    assert_allclose(values, np.ravel(list(teng.ADJUSTMENTS.values())), atol=1.25)


def test_the_market_case_matches_the_prototype(rows):
    marks = computed(rows, "Market case")
    assert_allclose(marks, [527.73, *prototype.MARKS[:2].ravel()], atol=0.1)
    assert marks[1] - marks[7] > 30
    assert np.ptp(marks[8:]) < 1
    buyers = ("Shell", "British Airways")
    later = [[teng.adjusted_mark(b, alpha, 2008) for alpha in teng.ALPHAS] for b in buyers]
    assert_allclose(later, prototype.MARKS[2:], atol=0.1)
