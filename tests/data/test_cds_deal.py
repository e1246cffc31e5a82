"""The deal file."""

import math

import pytest

from xvacube.data.cds_deal import read_deal
from xvacube.data.problems import InputError
from xvacube.pricing.market.hazard_bootstrap import par_spread

DEAL = {
    "rate": 0.03,
    "contract": {"side": "sell", "maturity": 5, "spread": 0.01},
    "counterparty": {"recovery": 0.4, "hazard": 0.02},
    "reference": {"recovery": 0.3, "quotes": {"5Y": 0.012, "6M": 0.008}},
    "model": {"name": "common-shock"},
}


def refusals(overrides):
    with pytest.raises(InputError) as caught:
        read_deal(DEAL, overrides)
    return {problem.column: str(problem) for problem in caught.value.problems}


def test_tenors_are_exact_years_and_a_missing_bank_is_riskless():
    deal = read_deal(DEAL, {"rate": {"2Y": 0.04, "6M": 0.01}}).deal
    assert deal.discount.discount([0.5, 2]) == pytest.approx([math.exp(-0.005), math.exp(-0.08)])
    for maturity, quote in ((0.5, 0.008), (5.0, 0.012)):
        spread = par_spread(deal.reference.curve, maturity, 0.3, deal.discount)
        assert spread == pytest.approx(quote, abs=1e-12)
    assert deal.bank.survival(30.0) == 1
    assert deal.contract.side == -1


def test_a_calibrated_process_prices_its_quotes_and_says_how_well():
    read = read_deal(DEAL, {"reference.cir": "calibrate"})
    assert read.deal.reference.curve is None
    valuation = read.model.price(read.deal)
    assert valuation.risk_free_spread == pytest.approx(0.012, abs=1e-5)
    assert "largest miss" in read.warnings[0]


def test_all_problems_come_at_once_by_key():
    found = refusals(
        {
            "rate": 3,
            "contract.maturity": -1,
            "contract.sprad": 0.01,
            "bank.hazard": 0.01,
            "counterparty.cir": "calibrate",
            "reference.quotes.5X": 0.01,
            "reference.hazard": 0.01,
            "model.shocks.bank_refrence": 0.001,
        }
    )
    assert set(found) == {
        "rate",
        "contract.maturity",
        "contract.sprad",
        "bank.recovery",
        "counterparty.cir",
        "reference.quotes.5X",
        "reference.hazard",
        "model.shocks.bank_refrence",
    }
    assert "nearest known is 'bank_reference'" in found["model.shocks.bank_refrence"]


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("rate", None, "missing"),
        ("rate", True, "not a number"),
        ("reference", None, "Add [reference]"),
        ("reference.quotes", 0.01, "by tenor"),
        ("reference.quotes.60M", 0.012, "same tenor as 5Y"),
        ("reference.quotes.5Y", 0.0001, "negative hazard"),
        ("reference.recovery", 1, "no hazard rate"),
        ("reference.cir", "fit", '"calibrate"'),
        ("reference.cir", 0.2, "not a table"),
        ("contract.spread", math.nan, "not accepted"),
        ("model.name", "copula", "gaussian-copula"),
    ],
)
def test_a_bad_value_is_refused_by_its_key(key, value, words):
    assert words in refusals({key: value})[key]
