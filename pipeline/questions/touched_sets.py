"""Which netting sets a change of a job's inputs can move.

Only what is known to concern some sets alone is traced to them. A change in anything else, such
as a new field of the job, the economy or the market, touches every set.
"""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass, replace

import numpy as np

from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.planning.netting_set import NettingSet
from xvacube.pipeline.runs.fingerprint import fingerprint
from xvacube.pricing.arrays import Flags
from xvacube.pricing.claims.claim import Claims
from xvacube.pricing.market.today import domestic_curve
from xvacube.pricing.simulation.economy import Economy


def touched_sets(base: Job, shocked: Job) -> list[int]:
    """The ascending positions in `shocked.sets` of those whose figures may not be the base's."""
    if _common(base) != _common(shocked):
        return list(range(len(shocked.sets)))
    before, after = _inputs(base.economy), _inputs(shocked.economy)
    moved = {name for name in before.keys() | after.keys() if before.get(name) != after.get(name)}
    if f"rates:{shocked.economy.currency}" in moved:  # they discount every set
        return list(range(len(shocked.sets)))
    trades = _moved_trades(base, shocked, moved)
    own = zip(shocked.sets, _own_terms(base), _own_terms(shocked), strict=True)
    return [
        s
        for s, (entry, old, new) in enumerate(own)
        if old != new
        or trades[entry.trades.start : entry.trades.stop].any()
        or not moved.isdisjoint(_read_by_set(shocked, entry))
    ]


def _common(job: Job) -> str:
    """All but what is traced. The stages take their models from the economy alone."""
    market = replace(
        job.economy.market, curves={}, credit={}, fx={}, equities={}, inflation={}, commodities={}
    )
    rest = replace(
        job,
        settings=job.settings.model_copy(update={"models": {}}),
        economy=replace(
            job.economy,
            market=market,
            rates={},
            assets={},
            hazards={},
            real_rates={},
            commodities={},
        ),
        portfolio=replace(job.portfolio, families=()),
        sets=(),
    )
    return fingerprint(rest, len(job.sets), list(map(len, job.portfolio.families)))


def _inputs(economy: Economy) -> dict[str, str]:
    """A hash of each factor's quotes and model. A projection curve is like `rates:INDEX`."""
    market, found = economy.market, dict[str, list[object]]()
    for prefix, table in (
        ("rates:", market.curves),
        ("rates:", economy.rates),
        ("credit:", market.credit),
        ("credit:", economy.hazards),
        ("fx:", market.fx),
        ("equity:", market.equities),
        ("inflation:", market.inflation),
        ("real:", economy.real_rates),
        ("commodity:", market.commodities),
        ("", economy.assets),
        ("", economy.commodities),
    ):
        for name, value in table.items():
            found.setdefault(prefix + name, []).append(value)
    return {name: fingerprint(values) for name, values in found.items()}


def _own_terms(job: Job) -> list[tuple[str, str]]:
    """By set. A model that reverts fast changes the market days of sets that do not use it."""
    clocks = {key: fingerprint(clock) for key, clock in job.clocks.by_key.items()}
    return [(fingerprint(e), clocks[key]) for e, key in zip(job.sets, job.clocks.own, strict=True)]


def _moved_trades(base: Job, shocked: Job, moved: set[str]) -> Flags:
    """Those that hold a family of claims which has changed, or which reads what has moved."""
    portfolio = shocked.portfolio
    trades = np.zeros(portfolio.holdings.shape[0], bool)
    for old, (family, numbers) in zip(base.portfolio.families, portfolio.numbered(), strict=True):
        if not moved.isdisjoint(_read_by_family(family)) or fingerprint(old) != fingerprint(family):
            trades |= portfolio.holders(numbers)
    return trades


def _read_by_family(family: Claims) -> Iterator[str]:
    """Claims do not declare their indices, so any text that they hold may name a curve."""
    yield from (f"rates:{text}" for text in _texts(family))
    yield from (f"credit:{name}" for name in family.references)
    yield from (f"equity:{name}" for name in family.equities)
    yield from family.other_factors
    for currency in family.currencies:
        yield from _read_by_currency(currency)


def _texts(value: object) -> Iterator[str]:
    """At any depth, for a swaption holds its swap's claims."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, tuple | list):
        for part in value:
            yield from _texts(part)
    elif is_dataclass(value):
        for field in fields(value):
            yield from _texts(getattr(value, field.name))


def _read_by_set(job: Job, entry: NettingSet) -> Iterator[str]:
    """Beside its trades: its parties, its regressions and its collateral."""
    yield from (f"credit:{name}" for name in (entry.counterparty, job.settings.bank) if name)
    yield from job.regression_factors(entry)
    if currency := entry.agreement.currency:
        yield from _read_by_currency(currency)
    if asset := entry.agreement.asset:
        yield f"equity:{asset}"
        yield from _read_by_currency(job.economy.assets[f"equity:{asset}"].currency)


def _read_by_currency(currency: str) -> tuple[str, ...]:
    """None goes alone: the price grows at the rates, which drift with its volatility."""
    return f"rates:{currency}", f"rates:{domestic_curve(currency)}", f"fx:{currency}"
