"""Which bumps the reverse pass leaves to reruns, and what the table and the command then give."""

import warnings

import numpy as np
import pandas as pd
import pytest

import xvacube
from tests.books import (
    EURO_CURVE,
    PARTIES,
    Book,
    agreement,
    credit,
    hull_white,
    margin,
    swap,
    trade,
)
from tests.pricing.products.option_books import CIR
from xvacube.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LABELS = ["risk", "kind", "factor", "tenor", "bump", "level", "name"]
CHANGES = ["bilateral_cva_change", "cva_change", "dva_change"]
BOOK = Book(
    [swap(name, "2027-06-30", fixed_rate=0.02) for name in ("usual", "odd")],
    market=EURO_CURVE[:1] + PARTIES,
).simulation(paths=64, grid="3M:1Y")
CIR_RATES = {"model": "cir++", "initial": 0.01, "mean_reversion": 0.2, "long_term": 0.02}
STEPS = margin("odd", 1e4, 0.0, hazard_thresholds_counterparty="0.025:0")


@pytest.fixture(scope="module")
def results():
    return BOOK.run()


def asked(results, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = xvacube.sensitivities(results, **options)
    return table.set_index(LABELS), [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    ("book", "risk", "line"),
    [
        (
            BOOK.but(netting_sets=[agreement("odd", netting="sign")]),
            "rates",
            "odd (rates), since r",
        ),
        (
            BOOK.but(models={"rates.EUR": CIR_RATES | {"volatility": 0.05}}),
            "rates",
            "since the model of rates:EUR is not Gaussian",
        ),
        (BOOK.but(models={"rates.EUR": hull_white(0.03, 0.0)}), "volatility", "a volatility of 0"),
        (BOOK.valuation(default_correlation=0.1), "recovery", "defaults are correlated"),
        (BOOK.simulation(fixing_interpolation="linear"), "rates", "fixings are interpolated"),
        (
            BOOK.but(netting_sets=[STEPS], models={**BOOK.models, "credit.ACME": CIR}),
            "credit",
            "odd (credit), since a threshold steps with a stochastic hazard",
        ),
    ],
)
@pytest.mark.slow
def test_where_the_pass_cannot_serve_reruns_do_and_a_line_says_why(book, risk, line):
    results = book.run()
    (found, lines), (bumped, none) = (
        asked(results, only=risk, method=m) for m in ("adjoint", "bump")
    )
    assert not none
    assert len(lines) == 1
    assert line in lines[0]
    assert list(found.index) == list(bumped.index)
    odd = [label for label in found.index if label[-1] == "odd" and label[2] != "BANK"]
    assert odd
    pd.testing.assert_frame_equal(found.loc[odd], bumped.loc[odd], rtol=0.01 * (risk == "recovery"))
    np.testing.assert_allclose(
        found[CHANGES], bumped[CHANGES], atol=0.02 * bumped[CHANGES].abs().max(axis=None)
    )


def test_both_methods_give_the_same_rows_and_columns(results):
    (found, lines), (bumped, _) = asked(results), asked(results, method="bump")
    assert not lines
    assert list(found.index) == list(bumped.index)
    assert list(found.columns) == [name + end for name in CHANGES for end in ("", "_se")]
    risks = found.index.get_level_values("risk").unique().tolist()
    assert risks == ["credit", "rates", "volatility", "recovery", "default"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "adjoin"}, "method: 'adjoin' is not a method.*'adjoint'"),
        ({"gamma": "rates:EURO"}, "gamma: 'rates:EURO' is no risk or factor.*'rates:EUR'"),
        ({"gamma": "rates", "only": "volatility"}, "gamma: it is the change in a delta"),
    ],
)
def test_bad_choices_are_refused(results, options, message):
    with pytest.raises(xvacube.InputError, match=message):
        xvacube.sensitivities(results, **options)


def test_a_recovery_of_one_has_no_sensitivity():
    results = BOOK.but(market=EURO_CURVE[:1] + credit("ACME", 0.02, 1.0) + PARTIES[2:]).run()
    table, lines = asked(results, only="recovery")
    assert table.xs("ACME", level="factor").isna().all(axis=None)
    assert lines == [
        "There is no sensitivity to recovery ACME: after the bump, the recovery is above 1."
    ]


def test_a_jump_to_default_has_the_protection_that_a_joint_default_triggers():
    """Half of the seller's defaults strike the reference too, on a swap that starts today."""
    terms = {"notional": 1e7, "start": "2026-06-30", "direction": "buy", "reference": "REF"}
    book = Book(
        [trade("cds", "cds", "2026-09-20", spread=0.03, **terms)],
        market=EURO_CURVE[:1] + PARTIES + credit("REF", 0.05),
    ).valuation(close_out="risk-free")
    shock = pd.DataFrame([{"first": "ACME", "second": "REF", "shock_rate": 0.01}])
    table, lines = asked(book.simulation(paths=1024).run(joint_defaults=shock), only="default")
    assert "grid's next date" in lines[0]
    assert table["cva_change"].iloc[0] == pytest.approx(0.5 * 0.6 * 0.6 * 1e7, rel=0.02)


def test_the_command_prints_gammas_and_jumps(results, capsys):
    main(["sensitivities", str(results.path), "--gamma", "credit", "--method", "adjoint"])
    printed = capsys.readouterr().out
    for heading in ("Jump to default", "Gamma after credit +10 bp", "Cross-gamma after credit"):
        assert heading in printed
