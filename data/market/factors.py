"""The risk factors that a book's trades and collateral use, and the models that they need."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from xvacube.data.limits import MOST_YEARS
from xvacube.data.market.credit_curves import CREDIT_KINDS
from xvacube.data.market.quote_kinds import SWAPTION_KIND
from xvacube.data.market.rate_curves import quoted_currencies
from xvacube.data.market.snapshot import Snapshot
from xvacube.data.portfolio.trades import Trades
from xvacube.data.problems import Problem, nearest
from xvacube.data.settings.config import Config
from xvacube.data.tables.fields import is_currency
from xvacube.data.tables.table import first_alike
from xvacube.pricing.arrays import Flags
from xvacube.pricing.claims.portfolio import Portfolio
from xvacube.pricing.models import MODELS, model_name
from xvacube.pricing.models.prices import PriceModel
from xvacube.pricing.products.underlyings import Underlyings
from xvacube.pricing.risk.agreement import Agreement

_VOLATILITIES = {"rates": 0.008, "fx": 0.1, "equity": 0.25, "inflation": 0.015, "commodity": 0.35}
"""Examples, for a remedy."""
_MOST_SUGGESTIONS = 50  # each one searches all the known names


@dataclass(frozen=True)
class InUse:
    """What the flows that are still to come, and collateral, depend on. `underlyings` are shares.

    `carried` has the price factors whose models must earn their carry, and `priced_in` the
    currency of each share's price, where that is known.
    """

    currencies: frozenset[str]
    underlyings: frozenset[str]
    carried: frozenset[str]
    price_indices: frozenset[str] = frozenset()
    commodities: frozenset[str] = frozenset()
    priced_in: Mapping[str, str] = field(default_factory=dict)


def currencies_of(trades: Trades, rows: Flags) -> set[str]:
    """Every currency that the flagged rows name."""
    return _named(trades, "rates", rows)


def factors_in_use(
    trades: Trades, running: Flags, portfolio: Portfolio, agreements: Sequence[Agreement]
) -> InUse:
    """What the portfolio, its collateral and the running trades use, faulty trades included."""
    for kind in ("equity", "commodity"):
        _refuse_second_currencies(trades, kind, running)
    currencies = {agreement.currency for agreement in agreements} - {""}
    shares = _price_currencies(trades, "equity", running) | portfolio.equities
    shares = {own.asset: own.currency for own in agreements if own.asset} | shares
    others = {factor for family in portfolio.families for factor in family.other_factors}
    indices, commodities = (
        frozenset(_named(trades, kind, running) | _of_kind(kind, others))
        for kind in ("inflation", "commodity")
    )
    return InUse(
        frozenset({*currencies_of(trades, running), *portfolio.currencies, *currencies}),
        frozenset(shares),
        frozenset(factor for family in portfolio.families for factor in family.carried_prices),
        indices,
        commodities,
        shares,
    )


def quoted_underlyings(snapshot: Snapshot, trades: Trades) -> Underlyings:
    """What the products need to know of the shares and commodities."""
    running = trades.terms["maturity"] > snapshot.day.toordinal()
    commodities = {
        name: MOST_YEARS * 366 if name in snapshot.doubtful else int(snapshot.days[rows[-1]])
        for (kind, name), rows in snapshot.quotes.items()
        if kind == "commodity"
    }
    # One that a trade names and nothing quotes is reported with the market.
    return Underlyings(
        frozenset(name for kind, name in snapshot.quotes if kind == "equity")
        | _named(trades, "equity", running),
        dict.fromkeys(_named(trades, "commodity", running), -1) | commodities,
        _price_currencies(trades, "equity", running)
        | _price_currencies(trades, "commodity", running),
    )


def known_factors(trades: Trades, snapshot: Snapshot, bank: str | None) -> set[str] | None:
    """The factors that any trade or quote names; None if the tables may be hiding some."""
    if not (trades.table.whole and snapshot.table.whole and len(snapshot.values)):
        return None
    everything = np.ones(len(trades.table.lines), dtype=bool)
    quoted = set(zip(snapshot.table.text("kind"), snapshot.table.text("name"), strict=True))
    currencies = currencies_of(trades, everything)
    currencies |= quoted_currencies(snapshot)
    currencies |= {c for kind, name in quoted if kind == "fx_vol" for c in (name[:3], name[3:])}
    shares = _named(trades, "equity", everything)
    shares |= {name for kind, name in quoted if kind in ("equity", "equity_vol")}
    indices = _named(trades, "inflation", everything)
    indices |= {name for kind, name in quoted if kind == "inflation_swap"}
    commodities = _named(trades, "commodity", everything)
    commodities |= {name for kind, name in quoted if kind == "commodity"}
    credits = _named(trades, "credit", everything)
    credits |= {name for kind, name in quoted if kind in CREDIT_KINDS}
    return {
        *(f"{kind}:{name}" for name in filter(is_currency, currencies) for kind in ("rates", "fx")),
        *(f"equity:{name}" for name in shares),
        *(f"{kind}:{name}" for name in indices for kind in ("inflation", "real")),
        *(f"commodity:{name}" for name in commodities),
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
        "inflation": used.price_indices,
        "commodity": used.commodities,
    }
    for kind, names in needed.items():
        for name in sorted(names - config.settings.models.get(kind, {}).keys()):
            factor, remedy = f"{kind}:{name}", f"Add {_example(kind, name)}"
            if kind == "rates":
                remedy += (
                    f' or model = "deterministic"; or add market rows like {SWAPTION_KIND},{name},'
                    "5Yx10Y,0.0075, to which a model is then fitted"
                )
            elif kind in ("fx", "equity"):
                quote = f"{reporting}{name},1Y,0.08" if kind == "fx" else f"{name},1Y,0.25"
                remedy += f"; or add market rows like {kind}_vol,{quote}"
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
                f"an option or average on {factor} cannot be valued under the model '{chosen}', "
                "whose price does not grow at the path's own rates"
            )
            remedy = f"Use the model '{next(iter(MODELS[kind]))}', or remove those trades"
            yield _about(config, factor, cause, remedy)


def _unused_models(config: Config, known: set[str]) -> Iterator[Problem]:
    for kind, models in config.settings.models.items():
        names = _of_kind(kind, known)
        unused = models.keys() - names - ({"default"} if kind == "credit" else set())
        for count, name in enumerate(sorted(unused)):
            match = nearest(name, sorted(names)) if count < _MOST_SUGGESTIONS else None
            cause = f"'{name}' is in neither the trades nor the snapshot, so its model is not used"
            remedy = f"The nearest known is '{match}'" if match else ""
            yield _about(config, f"{kind}:{name}", cause, remedy)


def _of_kind(kind: str, factors: Iterable[str]) -> set[str]:
    return {own.removeprefix(f"{kind}:") for own in factors if own.startswith(f"{kind}:")}


def _named(trades: Trades, kind: str, rows: Flags) -> set[str]:
    return set().union(*(cells[rows] for cells in trades.naming(kind).values())) - {""}


def _price_currencies(trades: Trades, kind: str, rows: Flags) -> dict[str, str]:
    """By share or commodity, the currency of the first of the flagged rows that names it."""
    found: dict[str, str] = {}
    for cells in trades.naming(kind).values():
        own = np.flatnonzero(rows & (cells != ""))[::-1]
        found |= zip(cells[own], trades.terms["currency"][own], strict=True)
    return found


def _refuse_second_currencies(trades: Trades, kind: str, running: Flags) -> None:
    """An underlying has one price, so its trades must agree on the currency of that price."""
    columns = trades.naming(kind).values()
    names = np.concatenate([np.zeros(0, object), *columns])
    rows = np.tile(np.arange(len(running)), len(columns))
    currencies = trades.terms["currency"][rows]
    first = first_alike([names], running[rows] & (names != "") & (currencies != ""))
    for cell in np.flatnonzero(currencies != currencies[first]).tolist():
        cause = (
            f"'{names[cell]}' is traded in {currencies[cell]} here and in "
            f"{currencies[first[cell]]} in row {trades.table.lines[rows[first[cell]]]}"
        )
        remedy = "Use the currency of its price; give another listing its own name"
        trades.table.refuse_row(int(rows[cell]), "currency", cause, remedy)
