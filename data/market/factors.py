"""The risk factors that a book's trades and collateral use, and the models that they need."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xvacube.data.market.rate_curves import RATE_KINDS
from xvacube.data.market.snapshot import Snapshot
from xvacube.data.portfolio.trades import Trades
from xvacube.data.problems import Findings, Problem, nearest
from xvacube.data.settings.config import Config
from xvacube.data.tables.fields import is_currency
from xvacube.data.tables.table import first_alike
from xvacube.pricing.arrays import Flags
from xvacube.pricing.claims.portfolio import Portfolio
from xvacube.pricing.risk.agreement import Agreement

_CURRENCY_COLUMNS = ("currency", "other_currency")
_CREDIT_KINDS = ("hazard", "cds", "recovery")
_MOST_SUGGESTIONS = 50  # each one searches all the known names


@dataclass(frozen=True)
class InUse:
    """The currencies and underlyings of the flows that are still to come, and of collateral."""

    currencies: frozenset[str]
    underlyings: frozenset[str]


def currencies_of(trades: Trades, rows: Flags) -> set[str]:
    """Every currency that the flagged rows name."""
    return _named(trades, _CURRENCY_COLUMNS, rows)


def factors_in_use(
    trades: Trades, running: Flags, portfolio: Portfolio, agreements: Sequence[Agreement]
) -> InUse:
    """What the portfolio, its collateral and the running trades use, faulty trades included."""
    _refuse_second_currencies(trades, running)
    currencies = {agreement.currency for agreement in agreements} - {""}
    assets = {agreement.asset for agreement in agreements} - {""}
    return InUse(
        frozenset({*currencies_of(trades, running), *portfolio.currencies, *currencies}),
        frozenset({*_named(trades, ["underlying"], running), *portfolio.equities, *assets}),
    )


def known_factors(trades: Trades, snapshot: Snapshot, bank: str | None) -> set[str] | None:
    """The factors that any trade or quote names; None if the tables may be hiding some."""
    if not (trades.table.whole and snapshot.table.whole and len(snapshot.values)):
        return None
    everything = np.ones(len(trades.table.lines), dtype=bool)
    quoted = set(zip(snapshot.table.text("kind"), snapshot.table.text("name"), strict=True))
    currencies = currencies_of(trades, everything)
    currencies |= {name[:3] for kind, name in quoted if kind in (*RATE_KINDS, "fx")}
    currencies |= {name[3:] for kind, name in quoted if kind == "fx"}
    shares = _named(trades, ["underlying"], everything)
    shares |= {name for kind, name in quoted if kind == "equity"}
    credits = _named(trades, ["counterparty", "reference"], everything)
    credits |= {name for kind, name in quoted if kind in _CREDIT_KINDS}
    return {
        *(f"{kind}:{name}" for name in filter(is_currency, currencies) for kind in ("rates", "fx")),
        *(f"equity:{name}" for name in shares),
        *(f"credit:{name}" for name in filter(None, [bank, *credits])),
    }


def check_models(config: Config, used: InUse, known: set[str] | None, findings: Findings) -> None:
    """Require a model for each market factor in use, and point out entries that can serve none."""
    reporting, models = config.settings.currency, config.settings.models
    if "models" in config.doubtful or not reporting:
        return

    def about(kind: str, name: str, cause: str, remedy: str) -> Problem:
        return Problem(config.file, None, f"models.{kind}.{name}", cause, remedy)

    needed = {
        "rates": used.currencies and used.currencies | {reporting},
        "fx": used.currencies - {reporting},
        "equity": used.underlyings,
    }
    for kind, names in needed.items():
        for name in sorted(names - models.get(kind, {}).keys()):
            remedy = f"Add [models.{kind}.{name}] with its volatility"
            remedy += ', or with model = "deterministic"' if kind == "rates" else ""
            problem = about(kind, name, f"{kind}:{name} has no model", remedy)
            findings.problems.append(replace(problem, lacking=f"{kind}:{name}"))
    if reporting in models.get("fx", {}):
        cause = f"{reporting} is the reporting currency, whose price is always 1"
        remedy = "Remove the entry; an fx model is named after the foreign currency"
        findings.problems.append(about("fx", reporting, cause, remedy))
    if known is not None:
        names = frozenset(f.removeprefix("credit:") for f in known if f.startswith("credit:"))
        for count, name in enumerate(sorted(models.get("credit", {}).keys() - names - {"default"})):
            match = nearest(name, sorted(names)) if count < _MOST_SUGGESTIONS else None
            cause = f"'{name}' is in neither the trades nor the snapshot, so its model is not used"
            remedy = f"The nearest known is '{match}'" if match else ""
            findings.warnings.append(about("credit", name, cause, remedy))


def _named(trades: Trades, columns: Iterable[str], rows: Flags) -> set[str]:
    present = (trades.terms[column][rows] for column in columns if column in trades.terms)
    return set().union(*present) - {""}


def _refuse_second_currencies(trades: Trades, running: Flags) -> None:
    """An underlying has one price, so its trades must agree on the currency of that price."""
    shares, currencies = trades.terms.get("underlying"), trades.terms["currency"]
    if shares is None:
        return
    first = first_alike([shares], running & (shares != "") & (currencies != ""))
    trades.table.refuse(
        currencies != currencies[first],
        "currency",
        lambda row: (
            f"'{shares[row]}' is traded in {currencies[row]} here and in "
            f"{currencies[first[row]]} in row {trades.table.lines[first[row]]}"
        ),
        "Use the currency of its price; give another listing its own name",
    )
