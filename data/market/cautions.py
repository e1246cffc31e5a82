"""Warnings of input that is valid, but is unlikely to be meant or has no effect."""

from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np
import pandas as pd

from xvacube.data.market.quote_kinds import CREDIT_CURVE_KINDS, USUAL_RATE_VOLATILITY
from xvacube.data.market.snapshot import Snapshot
from xvacube.data.portfolio.trades import Trades, factor_columns
from xvacube.data.problems import (
    Problem,
    index_names,
    letters,
    name_some,
    near_misses,
    numbered_apart,
)
from xvacube.data.settings.config import Config
from xvacube.data.tables.sheets import Texts
from xvacube.pricing.arrays import Flags, Floats
from xvacube.pricing.market.today import Market
from xvacube.pricing.products.columns import NEAR_RATE, NOTIONAL, STRIKE

_FAR_FROM_SPOT = 3.0
_USUAL_INDEX_VOLATILITY = 0.05
_OWN_NAMES = ("bank", "thebank", "ourbank", "mybank", "ownbank", "own", "self", "ourselves")


def warn_of_far_strikes(trades: Trades, running: Flags, market: Market) -> None:
    """A strike on an underlying or a second currency is a price, as is a ratio of two notionals."""
    terms, (first, *others) = trades.terms, factor_columns("fx")
    shares = {name: share.spot for name, share in market.equities.items()}
    futures = {name: float(curve.prices[0]) for name, curve in market.commodities.items()}
    spots = [
        (column, _prices(cells, prices))
        for kind, prices in (("equity", shares), ("commodity", futures))
        for column, cells in trades.naming(kind).items()
    ]
    spots += [(c, _prices(terms[first], market.fx) / _prices(terms[c], market.fx)) for c in others]
    agreed = {price.name: terms[price.name] for price in (STRIKE, NEAR_RATE)}
    if (second := f"other_{NOTIONAL.name}") in terms:
        agreed[second] = terms[second] / terms[NOTIONAL.name]
    for (named, spot), (column, price) in product(spots, agreed.items()):
        far = (price > spot * _FAR_FROM_SPOT) | (price < spot / _FAR_FROM_SPOT)
        units = (named, first) if named in others else (first, named)
        for row in np.flatnonzero(running & far).tolist():
            cause = (
                f"trade '{terms['trade_id'][row]}' is struck at {price[row]:g}, far from today's "
                f"price of {spot[row]:.6g} {' for one '.join(terms[unit][row] for unit in units)}"
            )
            trades.table.warn_row(row, column, cause, "Check its unit, and which way it is quoted")


def _prices(cells: Texts, prices: Mapping[str, float]) -> Floats:
    """The price of what each cell names, or NaN."""
    codes, names = pd.factorize(cells)
    return np.array([prices.get(name, np.nan) for name in names], dtype=float)[codes]


def warn_of_stray_quotes(snapshot: Snapshot, market: Market) -> None:
    """Unused quotes that would fill a gap in a curve whose name is one slip from theirs."""
    used = market.curves.keys() | market.credit.keys()
    curves = index_names((kind, name) for kind, name in snapshot.quotes if name in used)
    for (kind, name), rows in snapshot.quotes.items():
        for meant in () if name in used else near_misses((kind, name), curves):
            pillars = snapshot.days[snapshot.quotes[kind, meant]]
            if not (numbered_apart(name, meant) or np.isin(snapshot.days[rows], pillars).any()):
                cause = f"'{name}' is not used, and '{meant}' has no {kind} quote of this tenor"
                snapshot.table.warn_row(rows[0], "name", cause, "Correct it if they are one name")


def doubtful_settings(config: Config, trades: Trades, snapshot: Snapshot) -> Iterator[Problem]:
    """A bank that seems forgotten, and a rate volatility that seems to be in another unit."""
    if config.settings.bank is None and (name := _likely_bank(trades, snapshot)):
        cause = f"it is not set, so the bank cannot default and DVA is 0, though '{name}' is quoted"
        remedy = f'If that is the bank, put bank = "{name}" at the top of run.toml'
        yield Problem(config.file, None, "bank", cause, remedy)
    for currency, model in config.settings.models.get("rates", {}).items():
        if (highest := max(model.normal_volatilities, default=0.0)) > USUAL_RATE_VOLATILITY:
            cause = f"{highest:g} is read as {highest * 1e4:,.0f} basis points a year"
            remedy = "It is absolute, not a share of the rate: 0.008 is usual"
            yield Problem(config.file, None, f"models.rates.{currency}.volatility", cause, remedy)
    for name, model in config.settings.models.get("inflation", {}).items():
        for key, usual in (
            ("volatility", _USUAL_INDEX_VOLATILITY),
            ("real_volatility", USUAL_RATE_VOLATILITY),
        ):
            if (given := vars(model)[key]) > usual:
                cause = f"{given:g} is read as {given * 1e4:,.0f} basis points a year"
                remedy = "It is not a share of the rate of inflation: 0.01 is usual"
                yield Problem(config.file, None, f"models.inflation.{name}.{key}", cause, remedy)


def _likely_bank(trades: Trades, snapshot: Snapshot) -> str | None:
    """A credit that no trade names, and is called the bank or is the only one and some bank."""
    quoted = {name for kind, name in snapshot.quotes if kind in CREDIT_CURVE_KINDS}
    spare = sorted(quoted - set().union(*trades.naming("credit").values()))
    if len(spare) == 1 and "bank" in letters(spare[0]):
        return spare[0]
    return next((name for name in spare if letters(name) in _OWN_NAMES), None)


def idle_settings(config: Config, known: set[str] | None, tied: bool) -> Iterator[Problem]:
    """`known` has the factors of the trades and quotes; `tied` is whether joint defaults apply."""
    settings, valuation = config.settings, config.settings.valuation

    def idle(key: str, why: str, remedy: str) -> Problem:
        return Problem(config.file, None, key, f"it has no effect, since {why}", remedy)

    apart = valuation.default_model == "continuous" and not (valuation.default_correlation or tied)
    if apart and valuation.joint_recovery is not None:
        why = "independent parties never default together in continuous time"
        yield idle("valuation.joint_recovery", why, "Set default_correlation, or leave this out")
    drifts = [
        f"models.{kind}.{name}.drift"
        for kind, models in settings.models.items()
        for name, model in models.items()
        if getattr(model, "drift", None) is not None
    ]
    if drifts and "exposure_measure" not in valuation.model_fields_set:
        remedy = 'Set valuation.exposure_measure to "real-world", or to "risk-neutral" if meant'
        yield idle(name_some(drifts), "EE and PFE are risk-neutral", remedy)
    for name in settings.conventions:
        currencies = name.split("-")[-2:] if name.startswith("FX-") else [name[:3]]
        for absent in (
            own for own in currencies if known is not None and f"rates:{own}" not in known
        ):
            why = f"{absent} is in neither the trades nor the snapshot"
            yield idle(f"conventions.{name}", why, "Correct it, or leave it out")
