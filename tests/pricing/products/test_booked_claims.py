"""The claims behind booked terms: martingales under correlated rates, with the right slopes."""

import pytest

from tests.books import hull_white, in_set, margin, trade
from tests.central_differences import assert_slopes_are_central_differences
from tests.pricing.products.claim_checks import (
    assert_claims_average_to_today,
    assert_known_amounts_are_discounted,
    on_paths,
    planned,
)
from tests.pricing.products.option_books import BOOK, CIR, CORRELATIONS, on_share

END = "2028-09-15"
LOAN = {"currency": "USD", "notional": 1e6, "start": "2027-03-15", "direction": "payer"}
TERM = LOAN | {"index": "USD-LIBOR-6M", "fixed_rate": 0.04}
SOFR = TERM | {"index": "USD-SOFR", "float_frequency": "6M"}
LATE = {"payment_lag": 30}
COLLAR = {"floor_rate": 0.035, "cap_rate": 0.05}
CROSSED = LOAN | {"other_currency": "GBP", "other_notional": 7e5, "reset_currency": "USD"}
PAIR = {"currency": "GBP", "notional": 1e6, "direction": "buy", "other_currency": "USD"}
PAIR |= {"strike": 1.5}
OPTION = {"position": "buy", "exercise": "bermudan", "settlement": "physical", "notice_days": 25}
# Sterling rates have no quanto drift here, whose bump would change too few exercises to be seen.
OPTION |= {"fixed_frequency": "6M", "currency": "GBP"}
TRADES = {
    "late term": ("swap", TERM | LATE | COLLAR),
    "stub": ("swap", TERM | {"start": "2027-05-10", "stub_index": "USD-LIBOR-3M;USD-LIBOR-6M"}),
    "late overnight": ("ois", SOFR | LATE | COLLAR),
    "lookback": ("ois", SOFR | {"lookback": 2, "lockout": 3, "cap_rate": 0.045}),
    "average": ("ois", SOFR | {"averaging": "arithmetic"}),
    "late average": ("ois", SOFR | LATE | {"averaging": "arithmetic"}),
    "rolled": ("zero_coupon_swap", TERM | LATE),
    "floating reset": (
        "cross_currency_swap",
        CROSSED | SOFR | {"fixed_rate": None, "payment_lag": 2},
    ),
    "term reset": ("cross_currency_swap", CROSSED | TERM | {"fixed_rate": None, "spread": 0.01}),
    "fixed reset": ("cross_currency_swap", CROSSED | {"fixed_rate": 0.04, "fixed_frequency": "6M"}),
    "ndf": ("ndf", PAIR),
    "early ndf": ("ndf", PAIR | {"fixing_date": "2027-09-15"}),
    "early expiry": ("fx_option", PAIR | {"option_type": "call", "expiry": "2028-08-15"}),
    "share reset": (
        "total_return_swap",
        on_share("", "", END, "USD") | {"start": LOAN["start"], "reset_notional": "yes"},
    ),
    "notice": ("swaption", TERM | OPTION | {"index": "GBP-LIBOR-6M"}),
    "late notice": (
        "swaption",
        SOFR | OPTION | {"index": "GBP-SONIA", "payment_lag": 10, "lookback": 5},
    ),
}
PERIOD = {"direction": "receive", "currency": "USD", "notional": 1e6, "start": "2027-09-15"}
PERIOD |= {"end": "2028-03-15", "index": "USD-LIBOR-6M"}
ROWS = {
    "years late": PERIOD | {"payment_date": "2030-09-16"},
    "overnight years late": PERIOD | {"payment_date": "2030-09-16", "index": "USD-SOFR"},
    "in advance": PERIOD | {"payment_date": PERIOD["start"], "floor_rate": 0.03},
}


def booked(name):
    kind, terms = TRADES.get(name, ("legs", {}))
    return trade(kind, name, END) | terms | {"type": kind, "trade_id": name, "netting_set": name}


def book_of(name, book=BOOK):
    rows = [ROWS[name] | {"trade_id": name}] if name in ROWS else []
    return book.but(trades=[booked(name)], legs=rows, correlations=CORRELATIONS)


@pytest.mark.parametrize("name", [*TRADES, *ROWS])
def test_values_and_flows_follow_the_amounts_and_average_to_today(name):
    job, paths = on_paths(book_of(name))
    assert_known_amounts_are_discounted(job, paths)
    assert_claims_average_to_today(job, paths)


@pytest.mark.parametrize("name", ["late overnight", "late average", "rolled", "years late"])
def test_they_do_so_under_cir_rates_too(name):
    models = {**BOOK.models, "rates.USD": CIR | {"initial": 0.04, "long_term": 0.04}}
    row = booked(name) | dict.fromkeys(COLLAR)
    assert_claims_average_to_today(*on_paths(book_of(name).but(trades=[row], models=models)))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_their_sensitivities_are_central_differences_of_reruns():
    names = [*TRADES, *ROWS]
    sets = {f"{side} {name}": name for name in names for side in ("open", "margined")}
    trades = [in_set(own, [booked(name)])[0] for own, name in sets.items()]
    rows = [
        ROWS[sets[t["netting_set"]]] | {"trade_id": t["trade_id"]}
        for t in trades
        if t["type"] == "legs"
    ]
    models = {name: model for name, model in BOOK.models.items() if "SAP" not in name}
    results = BOOK.but(
        trades=trades,
        legs=rows,
        netting_sets=[margin(f"margined {name}", mpor_days=14) for name in names],
        market=[row for row in BOOK.market if row["name"] != "SAP"],
        models=models | {"rates.USD": hull_white(0.1, {"18M": 0.013, "5Y": 0.016})},
        correlations={p: value for p, value in CORRELATIONS.items() if "equity:SAP" not in p},
        settings={"simulation.paths": 1024},
    ).run()
    assert results.manifest["checks"]["martingale"]["passed"]
    kinds = {"rates", "fx", "rates volatility", "fx volatility", "equity volatility", "equity"}
    assert assert_slopes_are_central_differences(results, kinds) == kinds


def test_a_near_rate_far_from_spot_is_warned_of():
    row = trade("fx_swap", "T", END) | PAIR | {"start": LOAN["start"], "near_rate": 15}
    assert "is struck at 15, far from today's" in " ".join(planned(BOOK.but(trades=[row])).warnings)
