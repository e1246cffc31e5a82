"""A stress values only the sets that a shock can touch, and loses nothing by it."""

from collections import defaultdict
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd
import pytest

import xvacube
from tests.books import (
    EURO_CURVE,
    TODAY,
    Book,
    agreement,
    bond,
    credit,
    hull_white,
    in_set,
    margin,
    quotes,
    swap,
    trade,
)
from tests.pipeline.stages.mixed_books import DOLLAR, cir, equity_forward, share
from tests.pricing.products.test_cds import joint
from xvacube.api.progress import Bars
from xvacube.data.results.stored_inputs import stored_source
from xvacube.pipeline.cluster.connection import ClusterChoice
from xvacube.pipeline.cluster.runner import ClusterRunner
from xvacube.pipeline.planning.plan import plan_run
from xvacube.pipeline.questions.in_memory import run_in_memory
from xvacube.pipeline.questions.reruns import Workplace, open_reruns
from xvacube.pipeline.questions.touched_sets import touched_sets
from xvacube.pipeline.questions.variants.shocks import Shock, ShockableBook
from xvacube.pricing.simulation.economy import Economy

pytestmark = pytest.mark.slow

MEASURES = ["bilateral_cva", "cva", "dva"]
INDEX, END = "EUR-EURIBOR-6M", "2027-01-29"
FORWARD = {"start": "2026-07-29", "fixed_rate": 0.022, "index": INDEX}
SWAPTION = {"notional": 1e7, "direction": "payer", "position": "buy", "exercise": "european"}
PROTECTION = {"notional": 1e7, "start": str(TODAY), "direction": "buy", "spread": 0.01}
MIXED = Book(
    trades=[
        swap("SWAP", END, **FORWARD),
        trade("swaption", "OPTION", END, settlement="physical", **SWAPTION | FORWARD),
        *in_set("APART", [bond("1", END), bond("2", "2026-10-30", direction="sell")]),
        swap("DOLLARS", END, currency="USD", start="2026-07-29", fixed_rate=0.04),
        equity_forward("QUANTO", END, currency="USD", underlying="U", counterparty="WRONG"),
        equity_forward("SHARE", END, counterparty="WRONG"),
        bond("POUNDS", END, counterparty="POSTER"),
        bond("STOCK", END, counterparty="POSTER"),
        trade("cds", "CDS", "2026-07-20", reference="REF", counterparty="SELLER", **PROTECTION),
        bond("TRIGGER", "2026-07-30", counterparty="WEAK"),
    ],
    netting_sets=[
        agreement("APART", netting="trade"),
        margin("DOLLARS", 1e3, 1e3, mpor_days=21),
        margin("POUNDS", counterparty="POSTER", mpor_days=14, collateral_currency="GBP"),
        margin(
            "STOCK",
            counterparty="POSTER",
            mpor_days=14,
            collateral_asset="Y",
            collateral_currency="USD",
        ),
        margin(
            "TRIGGER",
            1e7,
            None,
            hazard_thresholds_counterparty="0.03:0",
            counterparty="WEAK",
            mpor_days=5,
            margin_rule="balance",
        ),
    ],
    market=[
        *EURO_CURVE,
        *DOLLAR,
        *quotes("zero", INDEX, {"1Y": 0.022}),
        *quotes("swaption_vol", "USD", {"1Yx2Y": 0.009}),
        *quotes("zero", "GBP", {"1Y": 0.04}),
        *quotes("fx", "GBPEUR", 1.15),
        *(row for name in "UXY" for row in share(name, dividend=0.02)),
        *share("UNUSED"),
        *(
            row
            for name in ("ACME", "BANK", "POSTER", "REF", "SELLER", "WEAK", "WRONG")
            for row in credit(name, 0.02)
        ),
    ],
    models={
        "rates.EUR": hull_white(),
        "rates.USD": {"mean_reversion": 0.03},
        "rates.GBP": hull_white(),
        **{f"fx.{name}": {"volatility": 0.1} for name in ("USD", "GBP")},
        **{f"equity.{name}": {"volatility": 0.3} for name in "UXY"},
        **{f"credit.{name}": cir("cir++", 0.01, 0.08) for name in ("REF", "WRONG")},
    },
    correlations={
        ("rates:USD", "fx:USD"): 0.5,
        ("equity:U", "fx:USD"): -0.4,
        ("credit:WRONG", "equity:X"): 0.5,
    },
    settings={"simulation.paths": 32, "valuation.close_out": "risk-free"},
)
EVERY = "SWAP OPTION APART DOLLARS QUANTO SHARE POUNDS STOCK CDS TRIGGER"
IN_DOLLARS = "DOLLARS QUANTO STOCK"
TOUCHED = {
    Shock("zero", "EUR", "1Y", 0.01): EVERY,
    Shock("zero", INDEX, shift=0.01): "SWAP OPTION",
    Shock("zero", "USD", shift=0.01): IN_DOLLARS,
    Shock("zero", "GBP", shift=0.05): "POUNDS",
    Shock("swaption_vol", factor=2): IN_DOLLARS,
    Shock("fx", "USDEUR", factor=1.2): IN_DOLLARS,
    Shock("volatility", "fx:USD", factor=2): IN_DOLLARS,
    Shock("volatility", "fx:GBP", factor=2): "POUNDS",
    Shock("volatility", "equity:Y", factor=2): "STOCK",
    Shock("volatility", "credit:WRONG", factor=1.2): "QUANTO SHARE",
    Shock("equity", "X", factor=0.8): "SHARE",
    Shock("equity", "UNUSED", factor=0.8): "",
    Shock("dividend", "U", shift=0.03): "QUANTO",
    Shock("hazard", "REF", shift=0.02): "CDS",
    Shock("hazard", "WEAK", shift=0.02): "TRIGGER",
    Shock("recovery", "REF", shift=0.2): "CDS",
    Shock("recovery", "SELLER", shift=0.2): "CDS",
    Shock("recovery", "BANK", shift=0.2): EVERY,
}
PLAIN = Book(
    trades=[
        bond("BOND", END),
        equity_forward("SHARE", END, counterparty="B"),
        swap("SWAP", END, counterparty="C", **FORWARD),
    ],
    market=[
        *EURO_CURVE,
        *share("X"),
        *(r for n in ("ACME", "B", "C", "BANK") for r in credit(n, 0.02)),
    ],
    models={"rates.EUR": hull_white(), "equity.X": {"volatility": 0.3}},
).simulation(paths=32, grid="1M:1Y")


def scenarios(**named):
    rows = [{"scenario": name} | vars(shock) for name, own in named.items() for shock in own]
    return pd.DataFrame(rows)


def whole_book(base, *shocks):
    """Every set's figures, from all five stages of the whole shocked book."""
    job = plan_run(base.shocked(shocks)).job
    means = [job.sampling.mean(own.sums[:3]) for own in run_in_memory(job).figures]
    return pd.DataFrame(means, [entry.name for entry in job.sets], MEASURES)


def assert_as_whole_book(table, name, base, *shocks):
    own = table[(table["scenario"] == name) & (table["level"] == "netting_set")].set_index("name")
    expected = whole_book(base, *shocks)
    np.testing.assert_allclose(
        own.loc[expected.index, MEASURES], expected, 1e-5, 1e-4, err_msg=name
    )
    return own


@pytest.fixture(scope="module")
def mixed():
    results = MIXED.run(joint_defaults=joint("shock_rate", ("SELLER", "REF", 0.005)))
    return results, ShockableBook(*stored_source(results))


@pytest.fixture(scope="module")
def plain():
    results = PLAIN.run()
    return results, ShockableBook(*stored_source(results))


@pytest.fixture
def computed(monkeypatch):
    """For each of the workers' functions, the names of the sets that it is given, in turn."""
    found, run_map = defaultdict(list), ClusterRunner.map

    def recording(runner, task, pieces):
        names = defaultdict(set)
        for work, tile in pieces if task.__name__ == "_carry_out" else ():
            rows = () if runner.stage == "scenarios" else tile.rows
            names[getattr(work, "__name__", "")] |= {runner.job.sets[s].name for s in rows}
        for work, own in names.items():
            found[work].append(" ".join(sorted(own)))
        return run_map(runner, task, pieces)

    monkeypatch.setattr(ClusterRunner, "map", recording)
    return found


def test_every_kind_of_shock_values_its_own_sets_and_equals_the_whole_book(mixed, computed):
    results, base = mixed
    named = {f"{shock.kind} {shock.name}".strip(): shock for shock in TOUCHED}
    with pytest.warns(UserWarning, match="'equity UNUSED': It moves nothing"):
        table = xvacube.stress(results, scenarios(**{n: [s] for n, s in named.items()}))
    valued = [" ".join(sorted(names.split())) for names in TOUCHED.values() if names]
    assert computed["_without_cubes"] == valued
    assert computed["measure_sets"] == valued
    assert computed["net_sets"] == valued[:-1]  # the bank's credit takes the stored values
    for name, shock in named.items():
        changes = assert_as_whole_book(table, name, base, shock).filter(like="_change")
        assert not changes.drop(TOUCHED[shock].split()).to_numpy().any()
        assert changes.to_numpy().any() == bool(TOUCHED[shock])


def test_a_credit_shock_values_its_sets_from_the_stored_cubes(plain, computed):
    results, base = plain
    shocks = Shock("hazard", "ACME", factor=2), Shock("recovery", "C", shift=0.1)
    table = xvacube.stress(results, scenarios(wider=shocks))
    assert computed == {"_without_cubes": ["BOND SWAP"]}
    assert_as_whole_book(table, "wider", base, *shocks)


def test_scenarios_with_one_market_share_its_cubes_and_keep_their_order(plain, computed):
    results, base = plain
    crash = Shock("equity", factor=0.7)
    named = {
        "crash": [crash],
        "rally": [Shock("equity", factor=1.3)],
        "both": [crash, Shock("hazard", "C", factor=2)],
    }
    table = xvacube.stress(results, scenarios(**named))
    assert computed["net_sets"] == computed["measure_sets"] == ["SHARE SWAP", "SHARE"]
    assert computed["_without_cubes"] == ["SHARE", "SHARE SWAP", "SHARE"]
    assert list(table["scenario"].unique()) == list(named)
    for name, shocks in named.items():
        assert_as_whole_book(table, name, base, *shocks)


def test_figures_come_in_the_order_that_is_asked(plain):
    results, base = plain
    with open_reruns(Workplace(ClusterChoice(1), None, Bars()), [results], 0) as reruns:
        for shocks in ([], [Shock("zero", shift=0.01)]):
            plan = plan_run(base.shocked(shocks))
            found = [plan.job.sampling.mean(own.sums[:3]) for own in reruns.figures(plan, [2, 0])]
            np.testing.assert_allclose(found, whole_book(base, *shocks).iloc[[2, 0]], rtol=1e-5)
        assert reruns.figures(plan, []) == []


def test_terms_touch_their_own_set_and_what_is_not_traced_touches_all(mixed):
    job = plan_run(mixed[1].book).job
    every, first, economy = list(range(len(job.sets))), job.sets[0], job.economy
    assert touched_sets(job, plan_run(mixed[1].shocked([])).job) == []
    segregated = replace(first, agreement=replace(first.agreement, segregated=True))
    assert touched_sets(job, replace(job, sets=(segregated, *job.sets[1:]))) == [0]
    assert touched_sets(replace(job, sets=job.sets[1:]), job) == every
    other_bank = job.settings.model_copy(update={"bank": "WEAK"})
    assert touched_sets(job, replace(job, settings=other_bank)) == every

    @dataclass(frozen=True)
    class Wider(Economy):
        inflation: float = 0.0

    own = {field.name: getattr(economy, field.name) for field in fields(economy)}
    low, high = (replace(job, economy=Wider(**own, inflation=rate)) for rate in (0.01, 0.02))
    assert touched_sets(low, high) == every


def test_a_model_that_changes_the_market_days_touches_sets_that_do_not_use_it(mixed):
    job = plan_run(mixed[1].book).job
    fast = job.economy.hazards["REF"].model_copy(update={"mean_reversion": 30.0})
    economy = replace(job.economy, hazards={**job.economy.hazards, "REF": fast})
    touched = touched_sets(job, replace(job, economy=economy))
    assert "SWAP" in [job.sets[s].name for s in touched]
