"""Small valid books that mix every product, model and term, and the identities that they keep.

`pick` takes a sequence and returns one of its items.
"""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import pandas as pd

from tests import books
from tests.books import TODAY, Book, credit
from tests.pipeline.stages.mixed_books import DOLLAR, STILL, cir, share

PRODUCTS = (
    *("swap", "ois", "basis_swap", "fra", "bond", "frn", "cross_currency_swap", "fx_forward"),
    *("fx_option", "equity_forward", "equity_option", "total_return_swap", "cap", "floor"),
    *("swaption", "cds"),
)
INDICES = {
    "EUR": ("EUR-EURIBOR-6M", "EUR-EURIBOR-3M", "EUR-ESTR"),
    "USD": ("USD-LIBOR-6M", "USD-LIBOR-3M", "USD-SOFR"),
}
SHARES = {"EUR": "X", "USD": "Y"}
MARKET = (
    *(books.EURO_CURVE + DOLLAR + share("X", dividend=0.02) + share("Y")),
    *(credit("ACME", 0.06, 0.3) + credit("BANK", 0.03, 0.55) + credit("REF", 0.08)),
)
FIGURES = ["bilateral_cva", "cva", "dva"]
AMOUNTS = (
    "threshold",
    "mta",
    "lockup",
    "initial_margin",
    "independent_amount",
    "rounding",
    "balance",
)
AMOUNTS += ("notional", "other_notional", "quantity")
OPPOSITE = {"payer": "receiver", "receiver": "payer", "buy": "sell", "sell": "buy"}


def day(days):
    return str(TODAY + timedelta(days))


def random_trade(pick, name, products):
    kind, currency = pick(products), pick(["EUR", "USD"])
    other, (long, short, overnight) = {"EUR": "USD", "USD": "EUR"}[currency], INDICES[currency]
    start = pd.Timestamp(day(pick([15, 43, 100])))
    end = start + pd.DateOffset(months=6 if kind == "fra" else pick([12, 24]))
    rate, sign = pick([0.02, 0.03, 0.04]), pick([0, 1])
    bought = {"direction": ("buy", "sell")[sign]}
    leg = {"notional": 1e7, "start": str(start.date()), "direction": ("payer", "receiver")[sign]}
    exchange = bought | {"notional": 1e6, "other_currency": other}
    exchange["strike"] = 0.88 if currency == "USD" else 1.1
    shares = bought | {"underlying": SHARES[currency], "quantity": 5e3, "strike": 102.0}
    option = {"option_type": pick(["call", "put"])}
    swap = leg | {"fixed_rate": rate, "index": long}
    terms = {
        "swap": swap,
        "ois": swap | {"index": overnight},
        "basis_swap": leg | {"index": short, "other_index": overnight, "spread": 0.002},
        "fra": swap,
        "bond": leg | bought | {"notional": 1e5, "fixed_rate": rate},
        "frn": leg | bought | {"notional": 1e5, "index": pick([short, overnight])},
        "cross_currency_swap": leg
        | {"notional": 1e6, "fixed_rate": rate, "other_currency": other}
        | {"other_notional": 1e6 * exchange["strike"]},
        "fx_forward": exchange,
        "fx_option": exchange | option,
        "equity_forward": shares,
        "equity_option": shares | option,
        "total_return_swap": shares | {"start": leg["start"], "index": short},
        "cap": leg | bought | {"strike": rate, "index": short},
        "floor": leg | bought | {"strike": rate, "index": short},
        "swaption": swap
        | {"position": pick(["buy", "sell"]), "exercise": pick(["european", "bermudan"])}
        | {"settlement": pick(["physical", "cash"])},
        "cds": leg | bought | {"notional": 1e6, "reference": "REF", "spread": rate},
    }[kind]
    return books.trade(kind, name, str(end.date()), currency=currency, **terms)


def some(pick, choices):
    """One value for each key, less those that came out as None."""
    picked = {key: pick(values) for key, values in choices.items()}
    return {key: value for key, value in picked.items() if value is not None}


def random_margin(pick):
    terms = {"threshold_counterparty": pick([0.0, 2e4])} | some(
        pick,
        {
            "threshold_bank": [0.0, 1e4, None],
            "mta": [None, 5e3],
            "mpor_days": [None, 7, 14],
            "lockup_counterparty": [None, None, 1e4],
            "lockup_bank": [None, None, 2e4],
            "initial_margin_counterparty": [None, None, 1e4],
            "initial_margin_bank": [None, None, 5e3],
            "segregated": [None, None, "yes"],
            "haircut_counterparty": [None, None, 0.1],
            "independent_amount_counterparty": [None, None, 1e4],
            "margin_rule": [None, None, "balance"],
        },
    )
    terms |= pick(
        [
            {},
            {"collateral_currency": "USD"},
            {"collateral_currency": "USD", "collateral_spread_counterparty": 0.01},
            {"collateral_asset": "X"},
            {"collateral_asset": "Y", "collateral_currency": "USD"},
        ]
    )
    if "margin_rule" in terms:
        choices = {"rounding": [None, 1e3], "call_frequency_days": [None, 7]}
        terms |= some(pick, choices | {"balance": [None, 3e4]})
    if "mpor_days" in terms:
        terms |= some(pick, {"flows_in_margin_period": [None, "neither"]})
    if "segregated" not in terms:
        terms |= some(pick, {"reuse_recovery_bank": [None, None, 0.8]})
    return terms


def random_models(pick):
    rates = [books.hull_white(), books.hull_white(0.2, 0.012), cir("cir++", 0.02, 0.08), STILL]
    prices = {"model": "gbm", "volatility": 0.12}
    reverting = {"model": "black-karasinski", "volatility": 0.12}
    models = {"rates.EUR": pick(rates), "rates.USD": pick([*rates, cir("cir", 0.04, 0.08)])}
    models |= {"fx.USD": pick([prices, prices, prices, reverting])}
    models |= {f"equity.{name}": prices | {"volatility": 0.25} for name in SHARES.values()}
    hazards = [None, None, cir("cir++", 0.025, 0.2), cir("cir", 0.05, 0.15)]
    return models | some(pick, {f"credit.{name}": hazards for name in ("ACME", "BANK", "REF")})


def random_settings(pick):
    settings = some(
        pick,
        {
            "simulation.paths": [128, 256],
            "simulation.grid": [None, "1W:1Y", "2W:2M, 3M:1Y", "1M:1Y"],
            "simulation.flows_on_date": ["unpaid", "paid"],
            "valuation.close_out": ["risky", "risk-free", "a'", "b", "c", "c'"],
            "valuation.settlement": ["two-way", "one-way"],
            "valuation.default_model": ["discrete", "continuous"],
            "valuation.default_correlation": [None, None, 0.1],
            "valuation.joint_recovery": [None, None, 0.2],
            "valuation.funding_spread": [None, 0.01],
            "valuation.allocate": [True, True, False],
        },
    )
    if settings["valuation.close_out"] not in ("risky", "risk-free"):
        settings["valuation.contagion_factor"] = pick([1.0, 2.0])
    return settings


def random_book(pick, products=PRODUCTS):
    """A margined set and one without collateral, of up to three trades each."""
    trades = []
    for name in ("MARGINED", "OPEN"):
        own = [random_trade(pick, str(n), products) for n in range(pick([1, 2, 3]))]
        trades += books.in_set(name, own)
    netting, models, settings = pick(["net", "trade", "sign"]), random_models(pick), {}
    if any(trade["type"] == "fx_option" for trade in trades):
        models["fx.USD"] = models["fx.USD"] | {"model": "gbm"}
    if netting != "sign" and pick([False, False, True]):
        settings = {"valuation.exposure_measure": "real-world"}
        models["rates.EUR"] = books.hull_white() | {"drift": 0.003}
        models["fx.USD"] = models["fx.USD"] | {"drift": 0.05}
    pairs = {("rates:EUR", "rates:USD"): 0.4, ("rates:USD", "fx:USD"): -0.4}
    pairs |= {("equity:Y", "fx:USD"): 0.3, ("credit:ACME", "fx:USD"): 0.3}
    return Book(
        trades,
        [
            books.agreement("MARGINED", **random_margin(pick)),
            books.agreement("OPEN", netting=netting),
        ],
        MARKET,
        models=models,
        conventions={},
        settings=settings | random_settings(pick),
        correlations=pick([{}, pairs]),
    )


def scaled(book, factor):
    def rows(table):
        return [
            {key: v * factor if key.startswith(AMOUNTS) else v for key, v in row.items()}
            for row in table
        ]

    return replace(book, trades=rows(book.trades), netting_sets=rows(book.netting_sets))


def mirrored(book):
    """The same book as the counterparty has it."""

    def trade(row):
        side = "position" if row["type"] == "swaption" else "direction"
        return row | {"counterparty": "BANK", side: OPPOSITE[row[side]]}

    def column(name):
        term, _, party = name.rpartition("_")
        other = {"bank": "counterparty", "counterparty": "bank"}.get(party)
        return f"{term}_{other}" if term and other else name

    def terms(row):
        turned = {column(k): -v if k == "balance" else v for k, v in row.items()}
        return turned | {"counterparty": "BANK"}

    return book.but(
        trades=[trade(row) for row in book.trades],
        netting_sets=[terms(row) for row in book.netting_sets],
        bank="ACME",
    )


@dataclass(frozen=True)
class Valued:
    """A book with its results. Each method asserts one identity."""

    book: Book
    results: object

    @property
    def table(self):
        return books.xva(self.results)

    @property
    def rounding(self):
        """By set: a float32 rounding of each leg, and a margin call that it may tip."""
        return 0.05 + 1e-3 * (self.table["cva"].abs() + self.table["dva"].abs())

    def assert_close(self, found, expected, errors=0.0):
        gaps = (found - expected).abs()
        allowed = self.rounding + books.errors_allowed(self.results) * errors
        assert (gaps <= allowed).all(), pd.concat([found, expected, allowed], axis=1)

    def is_finite(self):
        for table in (self.results.xva, self.results.exposure, self.results.cashflows):
            assert np.isfinite(table.select_dtypes("number")).all(axis=None)

    def passes_its_checks(self):
        failed = {n: c for n, c in self.results.manifest["checks"].items() if not c["passed"]}
        excused = any("not free of arbitrage" in warning for warning in self.results.warnings)
        assert excused or not failed

    def shares_add_up(self):
        if self.results.allocation is not None:
            sums = self.results.allocation.groupby("netting_set")[FIGURES].sum(skipna=False)
            for figure in FIGURES:
                self.assert_close(sums[figure], self.table[figure])

    def scales(self):
        larger = books.xva(scaled(self.book, 10).run())
        for figure in [*FIGURES, "colva", "fca", "fba"]:
            self.assert_close(larger[figure] / 10, self.table[figure])

    def mirrors(self):
        """The bank's hazard has other random numbers than a counterparty's."""
        ours, theirs = self.table, books.xva(mirrored(self.book).run())
        noisy = bool({"credit.ACME", "credit.BANK"} & self.book.models.keys())
        signs = {"bilateral_cva": -1, "colva": -1}
        pairs = {"cva": "dva", "dva": "cva"} | {figure: figure for figure in signs}
        for own, other in pairs.items():
            errors = noisy * np.hypot(ours[f"{own}_se"], theirs[f"{other}_se"])
            self.assert_close(signs.get(own, 1) * theirs[other], ours[own], errors)

    def estimators_agree(self):
        other = books.xva(self.book.valuation(estimator="cashflow").run())
        errors = np.hypot(other["bilateral_cva_se"], self.table["bilateral_cva_se"])
        self.assert_close(other["bilateral_cva"], self.table["bilateral_cva"], errors)
