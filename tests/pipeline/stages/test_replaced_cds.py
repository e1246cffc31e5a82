"""A default swap under every close-out rule, against a lattice on the reference's hazard."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import xvacube
from tests import books
from tests.books import TODAY, Book, credit, margin, quotes
from tests.oracles.lattice import Party
from tests.oracles.pathwise import called
from tests.oracles.replacement import EVENTS, Chain, Terms
from tests.pipeline.stages.mixed_books import STILL, cir

RULES = ["risky", "risk-free", "a'", "b", "c", "c'"]
PARTIES = (Party(0.1, 0.5), Party(0.15, 0.3))
RATE, LEVEL, REVERSION, VOLATILITY, LOSS = 0.03, 0.1, 0.5, 0.25, 0.6
NOTIONAL, SPREAD, CONTAGION = 1e6, 0.04, 3.0
DAYS = [(pd.Timestamp(TODAY) + pd.DateOffset(months=m)).date() - TODAY for m in range(37)]
DAYS = [gap.days for gap in DAYS]
SETS = {"BUY": (1, Terms()), "SELL": (-1, Terms()), "CSA": (1, Terms((2e4, 1e4)))}


def cds(name, sign):
    terms = {"notional": NOTIONAL, "start": str(TODAY), "reference": "REF", "spread": SPREAD}
    return books.trade("cds", name, "2029-06-30", direction={1: "buy", -1: "sell"}[sign], **terms)


BOOK = (
    Book(
        [cds(name, sign) for name, (sign, _) in SETS.items()],
        [margin("CSA", 2e4, 1e4)],
        quotes("zero", "EUR", {"1Y": RATE})
        + credit("REF", LEVEL, 1 - LOSS)
        + credit("BANK", 0.1, 0.5)
        + credit("ACME", 0.15, 0.3),
        models={"rates.EUR": STILL},
    )
    .simulation(paths=4096, grid="1M:3Y")
    .valuation(contagion_factor=CONTAGION, rank=3, compare_close_outs=True)
)


def surviving_moves(hazards, years):
    """[from, to]: the chance that the reference survives and its hazard moves so."""
    moves = np.ones((1, 1))
    if len(hazards) > 1:
        scale = VOLATILITY**2 * -np.expm1(-REVERSION * years) / (4 * REVERSION)
        centres = hazards[:, None] * np.exp(-REVERSION * years) / scale
        moves = stats.ncx2.pdf(hazards / scale, 4 * REVERSION * LEVEL / VOLATILITY**2, centres)
        moves /= moves.sum(axis=1, keepdims=True)
    return moves * np.exp(-years * (hazards[:, None] + hazards) / 2)


def lattice_cva(moves, sign, chain, terms):
    """By hazard. A defaulted reference leaves nothing, as its protection is paid at once."""
    risk_free = np.zeros(len(moves[31]))
    values = dict.fromkeys(chain.histories(), risk_free)
    for month, (before, day) in reversed(list(enumerate(pairwise(DAYS)))):
        years, began = (day - before) / 365, DAYS[month - month % 3]
        due = -sign * NOTIONAL * SPREAD * (day - began) / 365 * (month % 3 == 2)
        prices = moves[day - before] * np.exp(-RATE * years)
        paid = sign * NOTIONAL * (LOSS - SPREAD * ((before + day) / 2 - began) / 365)
        on_default = (1 - moves[day - before].sum(axis=1)) * paid * np.exp(-RATE * years / 2)
        held = called(risk_free + due, *terms.thresholds)
        marks = {history: value + due for history, value in values.items()}
        for history, own in marks.items():
            chances = chain.chances(history, years)
            expected = (1 - chances.sum()) * own
            for chance, event in zip(chances, EVENTS, strict=True):
                replacement = marks.get((*history, frozenset(event)), risk_free + due)
                mark = own if chain.close_out == "risky" else replacement
                expected += chance * chain.settle(event, mark, held, terms)
            values[history] = prices @ expected + on_default
        risk_free = prices @ (risk_free + due) + on_default
    return risk_free - values[()]


@pytest.mark.parametrize(
    "stochastic", [False, pytest.param(True, marks=pytest.mark.slow)], ids=["curve", "cir"]
)
def test_each_rule_gives_the_lattices_bilateral_cva(stochastic):
    """Rules share paths, so their gaps to the risk-free rule are far sharper than their levels."""
    hazards = np.arange(1, 301) * 0.002 if stochastic else np.array([LEVEL])
    moves = {days: surviving_moves(hazards, days / 365) for days in set(np.diff(DAYS))}
    model = {"credit.REF": cir("cir", LEVEL, VOLATILITY, REVERSION)} if stochastic else {}
    results = BOOK.but(models=BOOK.models | model).run()
    table = results.close_outs.query("level == 'netting_set'").set_index(["name", "close_out"])
    for name, (sign, terms) in SETS.items():
        chains = [Chain(PARTIES, rule, 3, contagion_factor=CONTAGION) for rule in RULES]
        expected = [np.interp(LEVEL, hazards, lattice_cva(moves, sign, c, terms)) for c in chains]
        found = table.loc[name].loc[RULES]
        allowed = books.errors_allowed(results) * found["bilateral_cva_se"]
        assert (abs(found["bilateral_cva"] - expected) < allowed).all()


@pytest.mark.parametrize("column", ["shock_rate", "copula_correlation"])
@pytest.mark.parametrize("rule", RULES[2:])
def test_a_replacement_is_refused_beside_joint_defaults(rule, column):
    book = BOOK.valuation(close_out=rule, compare_close_outs=False, rank=None)
    table = pd.DataFrame([{"first": "ACME", "second": "REF", column: 0.02}])
    with pytest.raises(xvacube.InputError, match=r"valuation\.close_out.*joint_defaults"):
        xvacube.check(**book.arguments(), joint_defaults=table)
