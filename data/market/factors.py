"""The risk factors that a book's trades and collateral use, and the models that they need."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xvacube.data.market.rate_curves import RATE_KINDS
from xvacube.data.market.snapshot import SWAPTION_KIND, Snapshot
from xvacube.data.portfolio.trades import Trades, factor_columns
from xvacube.data.problems import Problem, nearest
from xvacube.data.settings.config import Config
from xvacube.data.tables.fields import is_currency
from xvacube.data.tables.table import first_alike
from xvacube.pricing.arrays import Flags
from xvacube.pricing.claims.portfolio import Portfolio
from xvacube.pricing.models import MODELS, model_name
from xvacube.pricing.models.prices import PriceModel
from xvacube.pricing.risk.agreement import Agreement

_CREDIT_KINDS = ("hazard", "cds", "recovery")
_VOLATILITIES = {"rates": 0.008, "fx": 0.1, "equity": 0.25}  # examples, for a remedy
_MOST_SUGGESTIONS = 50  # each one searches all the known names


@dataclass(frozen=True)
class InUse:
    """The currencies and underlyings of the flows that are still to come, and of collateral.

    `carried` has the price factors whose models must earn their carry.
    """

    currencies: frozenset[str]
    underlyings: frozenset[str]
    carried: frozenset[str]


def currencies_of(trades: Trades, rows: Flags) -> set[str]:
    """Every currency that the flagged rows name."""
    return _named(trades, "rates", rows)


def factors_in_use(
    trades: Trades, running: Flags, portfolio: Portfolio, agreements: Sequence[Agreement]
) -> InUse:
    """What the portfolio, its collateral and the running trades use, faulty trades included."""
    _refuse_second_currencies(trades, running)
    currencies = {agreement.currency for agreement in agreements} - {""}
    assets = {agreement.asset for agreement in agreements} - {""}
    return InUse(
        frozenset({*currencies_of(trades, running), *portfolio.currencies, *currencies}),
        frozenset({*_named(trades, "equity", running), *portfolio.equities, *assets}),
        frozenset(factor for family in portfolio.families for factor in family.carried_prices),
    )


def known_factors(trades: Trades, snapshot: Snapshot, bank: str | None) -> set[str] | None:
    """The factors that any trade or quote names; None if the tables may be hiding some."""
    if not (trades.table.whole and snapshot.table.whole and len(snapshot.values)):
        return None
    everything = np.ones(len(trades.table.lines), dtype=bool)
    quoted = set(zip(snapshot.table.text("kind"), snapshot.table.text("name"), strict=True))
    currencies = currencies_of(trades, everything)
    currencies |= {name[:3] for kind, name in quoted if kind in (*RATE_KINDS, SWAPTION_KIND, "fx")}
    currencies |= {name[3:] for kind, name in quoted if kind == "fx"}
    shares = _named(trades, "equity", everything)
    shares |= {name for kind, name in quoted if kind == "equity"}
    credits = _named(trades, "credit", everything)
    credits |= {name for kind, name in quoted if kind in _CREDIT_KINDS}
    return {
        *(f"{kind}:{name}" for name in filter(is_currency, currencies) for kind in ("rates", "fx")),
        *(f"equity:{name}" for name in shares),
        *(f"credit:{name}" for name in filter(None, [bank, *credits])),
    }


def check_models(config: Config, used: InUse, known: set[str] | None, snapshot: Snapshot) -> None:
    """Require a model for each market factor in use, and point out entries that can serve none."""
    reporting, models = config.settings.currency, config.settings.models
    findings = snapshot.table.findings
    if "models" in config.doubtful:
        return
    findings.problems.extend(_missing_models(config, used, snapshot))
    if not reporting:
        findings.problems.extend(_missing_fx_models(config, used))
    findings.problems.extend(_models_without_carry(config, used))
    if reporting in models.get("fx", {}):
        cause = f"{reporting} is the reporting currency, whose price is always 1"
        remedy = "Remove the entry; an fx model is named after the foreign currency"
        findings.problems.append(_about(config, f"fx:{reporting}", cause, remedy))
    if known is not None:
        findings.warnings.extend(_unused_models(config, known))


def _about(config: Config, factor: str, cause: str, remedy: str) -> Problem:
    return Problem(config.file, None, f"models.{factor.replace(':', '.', 1)}", cause, remedy)


def _missing_models(config: Config, used: InUse, snapshot: Snapshot) -> Iterator[Problem]:
    """But for a rates model that quotes which could not be read may give."""
    reporting = config.settings.currency
    rates = used.currencies and (used.currencies | {reporting}) - {""}
    in_doubt = snapshot.table.faulty & (snapshot.table.text("kind") == SWAPTION_KIND)
    readable = snapshot.table.whole and len(snapshot.values)
    needed = {
        "rates": rates - set(snapshot.table.text("name")[in_doubt]) if readable else frozenset(),
        "fx": used.currencies - {reporting} if reporting else frozenset(),
        "equity": used.underlyings,
    }
    for kind, names in needed.items():
        for name in sorted(names - config.settings.models.get(kind, {}).keys()):
            factor, remedy = f"{kind}:{name}", f"Add {_example(kind, name)}"
            if kind == "rates":
                remedy += (
                    f' or model = "deterministic"; or add market rows like {SWAPTION_KIND},{name},'
                    "5Yx10Y,0.0075, to which a model is then fitted"
                )
            yield replace(_about(config, factor, f"{factor} has no model", remedy), lacking=factor)


def _missing_fx_models(config: Config, used: InUse) -> Iterator[Problem]:
    """With no reporting currency, only one of the currencies can do without."""
    if len(lacking := sorted(used.currencies - config.settings.models.get("fx", {}).keys())) > 1:
        cause = f"each of {', '.join(lacking)} but the reporting currency needs an fx model"
        yield Problem(config.file, None, "models.fx", cause, f"Add {_example('fx', lacking[-1])}")


def _example(kind: str, name: str) -> str:
    return (
        f"[models.{kind}.{name}] to run.toml, with a line like volatility = {_VOLATILITIES[kind]}"
    )


def _models_without_carry(config: Config, used: InUse) -> Iterator[Problem]:
    """Black's formula on the path's forward is not an option's value under such a model."""
    for factor in sorted(used.carried):
        kind, _, name = factor.partition(":")
        model = config.settings.models.get(kind, {}).get(name)
        if isinstance(model, PriceModel) and not model.earns_carry:
            chosen = model_name(kind, model)
            cause = (
                f"an option on {factor} cannot be valued under the model '{chosen}', whose price "
                "does not grow at the path's own rates"
            )
            remedy = f"Use the model '{next(iter(MODELS[kind]))}', or remove the options"
            yield _about(config, factor, cause, remedy)


def _unused_models(config: Config, known: set[str]) -> Iterator[Problem]:
    for kind, models in config.settings.models.items():
        names = frozenset(f.removeprefix(f"{kind}:") for f in known if f.startswith(f"{kind}:"))
        unused = models.keys() - names - ({"default"} if kind == "credit" else set())
        for count, name in enumerate(sorted(unused)):
            match = nearest(name, sorted(names)) if count < _MOST_SUGGESTIONS else None
            cause = f"'{name}' is in neither the trades nor the snapshot, so its model is not used"
            remedy = f"The nearest known is '{match}'" if match else ""
            yield _about(config, f"{kind}:{name}", cause, remedy)


def _named(trades: Trades, kind: str, rows: Flags) -> set[str]:
    return set().union(*(trades.terms[column][rows] for column in factor_columns(kind))) - {""}


def _refuse_second_currencies(trades: Trades, running: Flags) -> None:
    """An underlying has one price, so its trades must agree on the currency of that price."""
    columns, count = factor_columns("equity"), len(running)
    shares = np.concatenate([trades.terms[column] for column in columns])
    rows = np.tile(np.arange(count), len(columns))
    currencies = trades.terms["currency"][rows]
    first = first_alike([shares], running[rows] & (shares != "") & (currencies != ""))
    for cell in np.flatnonzero(currencies != currencies[first]).tolist():
        cause = (
            f"'{shares[cell]}' is traded in {currencies[cell]} here and in "
            f"{currencies[first[cell]]} in row {trades.table.lines[rows[first[cell]]]}"
        )
        remedy = "Use the currency of its price; give another listing its own name"
        trades.table.refuse_row(int(rows[cell]), "currency", cause, remedy)
