"""Default settings against a daily grid on the same paths, on books of awkward payments.

`pick` takes a sequence and returns one of its items.
"""

import random

import numpy as np
import pandas as pd

from tests import books
from tests.books import Book
from tests.pipeline.stages.mixed_books import fx_forward
from tests.pipeline.stages.random_books import (
    MARKET,
    OPPOSITE,
    PRODUCTS,
    day,
    random_margin,
    random_models,
    random_settings,
    random_trade,
)
from xvacube.data.files.folder import Folder
from xvacube.data.results.result_store import CUBES
from xvacube.pipeline.runs.finished_stages import StoredStage
from xvacube.pipeline.stages.set_figures import ADJUSTMENTS
from xvacube.pricing.simulation.sampling import Sampling

TOLERANCES = dict.fromkeys(ADJUSTMENTS, 0.01) | {"effective_epe": 0.02, "peak_pfe": 0.05}
ROUNDING = {"effective_epe": 20.0, "peak_pfe": 20.0}
"""A float32 rounding of the books' legs. An adjustment's is a thousandth of it."""


def cluster(pick, name, latest):
    """Forwards that are paid within days of each other, and that may offset."""
    first, size = (
        pick([d for d in (4, 30, 97, 250, 500, 1000, 1900) if d < latest]),
        pick([1e6, 2e7]),
    )
    first, strike = first + pick(range(30)), pick([0.8, 0.9, 1.0])
    return [
        fx_forward(
            f"{name}{n}", day(first + n * pick([0, 1, 2, 5, 14])), notional=size, strike=strike
        )
        | {"direction": ("buy", "sell")[n % 2]}
        for n in range(pick([1, 2, 2, 3]))
    ]


def shifted_twin(pick, trade):
    """The opposite trade, some days later."""
    days, side = (
        pd.Timedelta(days=pick([1, 3, 10])),
        "position" if "position" in trade else "direction",
    )
    dates = {
        key: str((pd.Timestamp(trade[key]) + days).date())
        for key in ("start", "maturity")
        if key in trade
    }
    return trade | dates | {"trade_id": f"{trade['trade_id']}_HEDGE", side: OPPOSITE[trade[side]]}


def awkward_book(pick, latest=2000):
    """A margined set and one without collateral, of one counterparty."""
    trades = []
    for name in ("MARGINED", "OPEN"):
        own = [random_trade(pick, str(n), PRODUCTS) for n in range(pick([0, 1, 2, 3]))]
        own += [shifted_twin(pick, trade) for trade in own if pick([False, False, True])]
        for n in range(pick([0, 1, 2]) if own else 1):
            own += cluster(pick, f"FORWARD{n}_", latest)
        trades += books.in_set(name, own)
    terms, models = random_margin(pick), random_models(pick)
    if pick([False, True]):  # these step daily, so half of the books do without them
        daily = ("margin_rule", "rounding", "call_frequency_days", "balance", "flows_in")
        terms = {name: value for name, value in terms.items() if not name.startswith(daily)}
    terms["mpor_days"] = pick([5, 10, 10, 14, 14, 14, 28, 45])
    models["fx.USD"] = models["fx.USD"] | {"model": "gbm"}
    settings = random_settings(pick) | {"simulation.paths": 1024, "valuation.funding_spread": 0.01}
    settings.pop("simulation.grid", None)
    netting = pick(["net", "net", "net", "trade", "sign"])
    return Book(
        trades,
        [books.agreement("MARGINED", **terms), books.agreement("OPEN", netting=netting)],
        MARKET,
        models=models,
        conventions={},
        settings=settings,
    )


def replicate_sums(results):
    """[set, adjustment, replicate]."""
    stage = StoredStage(Folder(str(results.path)), CUBES, "valuation")
    report = stage.report(results.manifest["stages"]["valuation"]["key"])
    return np.array([own.sums for own in report.figures])


def gaps(book):
    """A row for each set's, and the counterparty's, figure: its gap, and the gap that is allowed.

    The bilateral CVA is a difference, so its scale is the larger of the CVA and the DVA.
    """
    default, daily = book.run(), book.simulation(grid="1D:1D").valuation(allocate=False).run()
    assert all(check["passed"] for check in default.manifest["checks"].values()), default.warnings
    sampling = Sampling(book.settings["simulation.paths"], 0)
    errors = sampling.standard_error(replicate_sums(default) - replicate_sums(daily))
    ours, theirs = (
        pd.concat([books.xva(own), own.totals.set_index("name").loc[["ACME"]]])
        for own in (default, daily)
    )
    said = " ".join(warning for warning in default.warnings if "daily to the end" in warning)
    rows, warned = [], [name for name in ours.index if name in said or (said and name == "ACME")]
    for number, name in enumerate(ours.index):
        for figure, tolerance in TOLERANCES.items():
            exact, scale = theirs.loc[name, figure], abs(theirs.loc[name, figure])
            if figure == "bilateral_cva":
                scale = max(scale, theirs.loc[name, "cva"], theirs.loc[name, "dva"])
            if figure not in ADJUSTMENTS:
                error = np.hypot(ours.loc[name, f"{figure}_se"], theirs.loc[name, f"{figure}_se"])
            elif number < len(errors):
                error = errors[number, ADJUSTMENTS.index(figure)]
            else:
                continue
            noise = books.errors_allowed(default) * error + ROUNDING.get(figure, 0.02)
            gap = ours.loc[name, figure] - exact
            allowed = tolerance * scale + noise
            rows.append((name, figure, exact, scale, gap, error, allowed, name in warned))
    columns = ["name", "figure", "daily", "scale", "gap", "error", "allowed", "warned"]
    return pd.DataFrame(rows, columns=columns)


def seeded_gaps(seed):
    return gaps(awkward_book(random.Random(seed).choice)).assign(seed=seed)
