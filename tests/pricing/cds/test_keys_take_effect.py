"""Changing a key of a deal moves a figure, or else a warning names it. Never both."""

import pytest

from xvacube.api.cds import figures_of, value_deal
from xvacube.data.problems import InputError
from xvacube.pricing.cds.deal import ROLES
from xvacube.pricing.cds.models import CDS_MODELS

CIR = {"initial": 0.04, "mean_reversion": 0.5, "long_term": 0.05, "volatility": 0.2}
PAIRS = ("bank_counterparty", "counterparty_reference", "bank_reference")
CONTRACT = {"rate": 0.03, "contract.maturity": 0.7, "contract.spread": 0.03}
RECOVERIES = {"bank.recovery": 0.2, "counterparty.recovery": 0.3, "reference.recovery": 0.4}
HAZARDS = {"bank.hazard": 0.03, "counterparty.hazard": 0.04, "reference.hazard": 0.05}
NO_BANK = {"bank.hazard": 0}
NO_PARTIES = NO_BANK | {"counterparty.hazard": 0}
SHARED = {"rate": 0.05, "contract.side": "sell", "reference.recovery": 0.5}


def model(**keys):
    return {f"model.{key.replace('__', '.')}": value for key, value in keys.items()}


def each(table, keys, value):
    return {f"model.{table}.{key}": value for key in keys}


POSTED = {"contract.spread": 0.05} | model(margin="continuous", correlations={PAIRS[1]: 0.6})
BASES = {
    "common-shock": HAZARDS,
    "gaussian-copula": HAZARDS,
    "contagion": model(base_hazard=0.1, method="tree", steps=8),
    "joint-bernoulli": HAZARDS,
}
CHANGES = {
    "common-shock": each("shocks", (*PAIRS, "all"), 0.01)
    | each("alphas", (*PAIRS, "all"), 0.1)
    | model(party_ties=False, close_out_price="dirty"),
    "gaussian-copula": each("correlations", PAIRS, 0.3)
    | model(margin="quarterly", segregated=True, close_out_price="clean", paths=512, seed=2),
    "contagion": each("multipliers", ROLES, 2.0)
    | model(base_hazard=0.2, other_names=3, factor=2.0, convention="a'", rank=2, steps=9)
    | model(last_rank="zero", bank_settlement="close-out", method="continuous"),
    "joint-bernoulli": each("correlations", PAIRS, 0.1)
    | model(comrelation=1e-5, joint_recovery=0.1, settlement="one-way", margin="continuous"),
}
SITUATIONS = [
    ("common-shock", {}),
    ("common-shock", model(shocks__all=0.02)),
    ("common-shock", NO_PARTIES),
    *(
        pytest.param("gaussian-copula", situation, marks=pytest.mark.slow)
        for situation in ({}, NO_BANK | POSTED, POSTED | model(segregated=True), NO_PARTIES)
    ),
    ("contagion", {}),
    ("contagion", model(convention="c", bank_settlement="close-out")),
    ("contagion", model(multipliers__bank=0)),
    ("contagion", model(multipliers__counterparty=0)),
    ("contagion", model(other_names=0, multipliers={"bank": 0, "counterparty": 0})),
    ("joint-bernoulli", {}),
    ("joint-bernoulli", model(joint_recovery=0.6)),
    ("joint-bernoulli", model(settlement="one-way")),
    ("joint-bernoulli", model(margin="continuous")),
    ("joint-bernoulli", NO_BANK),
    ("joint-bernoulli", NO_PARTIES),
]


def value(name, keys):
    return value_deal({"model": {"name": name}}, CONTRACT | RECOVERIES | BASES[name] | keys)


def moves(before, after):
    return figures_of(after) != pytest.approx(figures_of(before), abs=1e-13, rel=0)


def is_called_idle(key, valuation):
    return any(warning.startswith(f"{key} has no effect") for warning in valuation.warnings)


@pytest.mark.parametrize("name", CDS_MODELS)
def test_every_key_of_a_model_is_tried(name):
    """A permission to value an impossible dependence has nothing to move in a possible one."""
    tried = {key.split(".")[1] for key in CHANGES[name]}
    assert set(CDS_MODELS[name].model_fields) - tried <= {"allow_negative_probabilities"}


@pytest.mark.parametrize(("name", "situation"), SITUATIONS)
def test_a_key_moves_a_figure_or_is_named(name, situation):
    before, wrong = value(name, situation), []
    for key, new in (SHARED | CHANGES[name]).items():
        if situation.get(key) == new:
            continue
        try:
            after = value(name, situation | {key: new})
        except InputError as error:
            wrong += [key] * (not key.startswith(error.problems[0].column))
            continue
        if moves(before, after) == is_called_idle(key, after):
            wrong.append(key)
    assert not wrong


@pytest.mark.parametrize(
    ("name", "situation", "key", "new"),
    [
        ("common-shock", NO_BANK, "bank.recovery", 0.5),
        ("common-shock", {"bank.hazard": 0, "bank.quotes.1Y": 0.05}, "bank.cir", CIR),
        ("gaussian-copula", {"counterparty.hazard": 0}, "counterparty.recovery", 0.5),
        ("gaussian-copula", {"contract.maturity": 0.25}, "model.margin", "quarterly"),
        ("contagion", model(factor=1, method="continuous"), "model.other_names", 3),
        ("contagion", model(rank=1), "model.convention", "c"),
        ("contagion", model(multipliers__counterparty=0), "counterparty.recovery", 0.5),
        ("joint-bernoulli", {"reference.hazard": 0}, "reference.recovery", 0.5),
    ],
)
def test_a_key_that_another_makes_idle_is_named(name, situation, key, new):
    after = value(name, situation | {key: new})
    assert is_called_idle(key, after)
    assert figures_of(after) == pytest.approx(figures_of(value(name, situation)), abs=1e-10)


@pytest.mark.parametrize("key", ["model.paths", "model.seed"])
def test_the_simulations_keys_move_a_random_hazard(key):
    random = {"reference.cir": CIR, "model.paths": 256}
    after = value("gaussian-copula", random | {key: 512})
    assert moves(value("gaussian-copula", random), after)
    assert not after.warnings
