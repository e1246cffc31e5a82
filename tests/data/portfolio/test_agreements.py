"""The columns of netting_sets.csv become agreements, or are refused by name."""

import math
from datetime import date

import pytest

from tests.data.books import CONFIG, MARKET, load, problems
from xvacube.pricing.risk.agreement import Agreement, Posting

BOTH = "threshold_counterparty=0 threshold_bank=0"
THEIRS = "threshold_counterparty=0"
STEPS = "AA:5e6;A:1e6;BBB-:2e5"
FOREIGN = {
    "market": MARKET + "zero,USD,1Y,0.04\nfx,EURUSD,,1.25\nequity,X,,50\ndividend,X,,0\n",
    "config": CONFIG + '[models.rates.USD]\nmodel = "deterministic"\n'
    "[models.fx.USD]\nvolatility = 0.1\n[models.equity.X]\nvolatility = 0.2\n",
}


def listing(terms):
    """The file that gives the set NS these column=value terms."""
    columns, cells = zip(*(term.split("=") for term in terms.split()), strict=True)
    return f"netting_set,counterparty,{','.join(columns)}\nNS,ACME,{','.join(cells)}\n"


def agreement(folder, terms, overrides=None, **files):
    return load(folder, overrides, netting_sets=listing(terms), **files).agreements[0]


def test_each_column_reaches_its_term(tmp_path):
    terms = """threshold_counterparty=1 threshold_bank=2 mta_counterparty=3 mta_bank=4
        hazard_thresholds_counterparty=0.1:0;0.05:5 hazard_thresholds_bank=0.2:1
        independent_amount_counterparty=6 independent_amount_bank=7 lockup_counterparty=8
        lockup_bank=9 haircut_counterparty=0.01 haircut_bank=0.02 reuse_recovery_counterparty=0
        reuse_recovery_bank=0.7 collateral_spread_counterparty=-0.001 collateral_spread_bank=0.002
        mpor_days=10 margin_rule=balance rounding=11 call_frequency_days=7 balance=-12
        collateral_currency=USD flows_in_margin_period=bank initial_margin_counterparty=13
        initial_margin_bank=14"""
    assert agreement(tmp_path, terms, **FOREIGN) == Agreement(
        Posting(1, ((0.05, 5), (0.1, 0)), 3, 6, 8, 13, 0.01, -0.001, 0.0),
        Posting(2, ((0.2, 1),), 4, 7, 9, 14, 0.02, 0.002, 0.7),
        mpor_days=10,
        rule="balance",
        rounding=11,
        call_frequency_days=7,
        balance=-12,
        currency="USD",
        paying="bank",
    )


def test_zeros_and_defaults_are_no_agreement(tmp_path):
    terms = """mta=0 mta_bank=0 mpor_days=0 lockup_bank=0 haircut_bank=0 rounding=0 balance=0
        collateral_spread_bank=0 independent_amount_bank=0 reuse_recovery_bank=0 segregated=no
        margin_rule=threshold call_frequency_days=1 flows_in_margin_period=both
        collateral_currency=EUR netting=trade"""
    assert agreement(tmp_path, terms, {"bank": None}) == Agreement()


def test_under_the_balance_rule_a_zero_balance_and_the_takers_mta_count(tmp_path):
    found = agreement(tmp_path, f"{THEIRS} margin_rule=balance balance=0 mta_bank=5")
    assert (found.balance, found.bank) == (0, Posting(math.inf, mta=5))


@pytest.mark.parametrize(
    ("rating", "threshold"),
    [("AAA", 5e6), ("Aa2", 5e6), ("AA-", 1e6), ("A2", 1e6), ("Baa3", 2e5), ("BB+", 0), ("D", 0)],
)
def test_a_rating_picks_the_threshold(tmp_path, rating, threshold):
    found = agreement(
        tmp_path,
        f"rating_thresholds_counterparty={STEPS} rating_thresholds_bank=A1:7;Aaa:9",
        counterparties=f"counterparty,rating\nACME,{rating}\nBANK,A+\nBOLT,unrated\n",
    )
    assert (found.counterparty.threshold, found.bank.threshold) == (threshold, 7)


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ("break_date=2027-01-15 break_frequency=1M", date(2027, 1, 15)),
        ("break_date=2024-06-30 break_frequency=1Y", date(2027, 6, 30)),
        ("break_date=2026-01-31 break_frequency=1M", date(2026, 7, 31)),
    ],
)
def test_the_next_break_counts_only_if_exercised(tmp_path, terms, expected):
    assert agreement(tmp_path, terms).break_day is None
    found = agreement(tmp_path, terms, {"valuation.exercise_breaks": True})
    assert found.break_day == (expected - date(2026, 6, 30)).days


@pytest.mark.parametrize(
    ("terms", "overrides", "words"),
    [
        ("break_date=2026-06-30", {"valuation.exercise_breaks": True}, "no netting set has a"),
        ("lockup_bank=1 lockup_counterparty=2 segregated=yes", {}, "initial_margin_counterparty"),
        (f"{THEIRS} mpor_days=14 lockup_bank=1 segregated=yes", {}, "initial_margin_bank"),
        (BOTH, {}, "collateral is taken to arrive at once"),
        (f"{BOTH} mpor_days=0 mta=5 mta_bank=0", {}, "mta holds for both"),
    ],
)
def test_warnings(tmp_path, terms, overrides, words):
    (warning,) = load(tmp_path, overrides, netting_sets=listing(terms)).warnings
    assert words in warning


# The last term is the one at fault.
REFUSED = [
    (f"{BOTH} mta=1 mta_bank=2", "contradicts mta"),
    (f"{THEIRS} rating_thresholds_counterparty={STEPS}", "contradicts threshold_counterparty"),
    (f"rating_thresholds_counterparty={STEPS}", "'ACME' has no rating"),
    (f"rating_thresholds_bank={STEPS}", "'BANK' has no rating"),
    ("rating_thresholds_bank=AX:1", "'AX' is not a rating"),
    ("rating_thresholds_bank=AA:1;Aa2:2", "twice"),
    ("hazard_thresholds_bank=0.05", "level:threshold"),
    ("hazard_thresholds_bank=5:0", "decimals"),
    (f"{BOTH} rounding=10", "threshold rule"),
    (f"{BOTH} call_frequency_days=7", "threshold rule"),
    (f"{BOTH} balance=-1", "threshold rule"),
    (f"{THEIRS} margin_rule=balance balance=-1", "the bank has posted it"),
    (f"{THEIRS} mta_bank=1", "never posts"),
    (f"{THEIRS} haircut_bank=0.1", "never posts"),
    (f"{THEIRS} independent_amount_bank=1", "never posts"),
    (f"{THEIRS} collateral_spread_bank=0.01", "never posts"),
    (f"{BOTH} haircut_bank=2", "200%"),
    ("margin_rule=balance", "nobody posts"),
    ("lockup_bank=1 collateral_currency=USD", "nobody posts"),
    (f"{BOTH} segregated=yes reuse_recovery_bank=0.5", "not re-used"),
    (f"{THEIRS} reuse_recovery_counterparty=0.5", "never holds"),
    ("lockup_bank=2 lockup_counterparty=1 reuse_recovery_bank=0.5", "never holds"),
    ("segregated=yes", "no variation or lock-up"),
    (f"{BOTH} collateral_asset=X collateral_spread_bank=0.01", "only cash"),
    (f"{BOTH} flows_in_margin_period=neither", "no margin period"),
    ("lockup_bank=1 netting=trade", "has collateral"),
    ("break_frequency=1Y", "no first break"),
    ("break_date=2027-01-15 break_frequency=yearly", "not a tenor"),
]


@pytest.mark.parametrize(("terms", "words"), REFUSED)
def test_one_bad_term_is_one_problem(tmp_path, terms, words):
    (problem,) = problems(tmp_path, netting_sets=listing(terms))
    assert (problem.row, problem.column) == (2, terms.split()[-1].partition("=")[0])
    assert words in str(problem)


@pytest.mark.parametrize(
    "term",
    ["hazard_thresholds_bank=0.1:0", "reuse_recovery_bank=0.5", "rating_thresholds_bank=A:1"],
)
def test_the_banks_credit_terms_need_a_bank(tmp_path, term):
    (problem,) = problems(tmp_path, {"bank": None}, netting_sets=listing(f"{THEIRS} {term}"))
    assert problem.column == term.partition("=")[0]
    assert "Set 'bank'" in problem.remedy


def test_a_rating_in_use_must_be_on_a_scale(tmp_path):
    (problem,) = problems(
        tmp_path,
        netting_sets=listing(f"rating_thresholds_counterparty={STEPS}"),
        counterparties="counterparty,rating\nACME,good\n",
    )
    assert "'good' is not a rating" in problem.cause


def test_collateral_needs_its_market_and_models(tmp_path):
    terms = listing(f"{BOTH} collateral_currency=USD collateral_asset=X")
    found = "\n".join(map(str, problems(tmp_path, netting_sets=terms)))
    for missing in ("rates:USD", "fx:USD", "equity:X", "discount curve", "fx rate", "equity price"):
        assert missing in found
    market = load(tmp_path, netting_sets=terms, **FOREIGN).market
    assert (market.fx["USD"], market.equities["X"].spot) == (0.8, 50)


def test_an_asset_has_one_currency(tmp_path):
    head = "trade_id,type,counterparty,netting_set,currency,maturity,direction,underlying,quantity"
    forward = "F,equity_forward,ACME,NS,USD,2027-06-30,buy,X,100,50"
    (problem,) = problems(
        tmp_path,
        {"currency": "EUR"},
        trades=f"{head},strike\n{forward}\n",
        netting_sets=listing(f"{BOTH} collateral_asset=X"),
        **FOREIGN,
    )
    assert problem.column == "collateral_currency"
    assert "in EUR here and in USD in its trades" in problem.cause


@pytest.mark.parametrize(
    ("name", "value", "idle", "reader"),
    [
        ("rank", 3, "a'", "b"),
        ("last_rank", "zero", "risky", "c"),
        ("contagion_factor", 2, "risk-free", "a'"),
    ],
)
def test_a_close_out_setting_needs_a_rule_that_reads_it(tmp_path, name, value, idle, reader):
    given = {f"valuation.{name}": value, "valuation.close_out": idle}
    (problem,) = problems(tmp_path, given)
    assert problem.column == f"valuation.{name}"
    for remedy in ({"valuation.close_out": reader}, {"valuation.compare_close_outs": True}):
        assert getattr(load(tmp_path, given | remedy).settings.valuation, name) == value
