"""Defaults of the two parties that depend on each other, and on the reference names.

A party's default moves the default swaps in its netting set, so the exposure at that default is
not the exposure just before it. Each dependence gives the probabilities of the first default,
and a view of the references at it, under which the set is valued again. References are
independent of each other given the parties.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
from scipy.special import exprel, ndtr, ndtri

from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats, Ints
from xvacube.pricing.cds.copula import CopulaLaw, integrated_cir
from xvacube.pricing.risk.defaults import DEFAULTERS, Party
from xvacube.pricing.simulation.brownian import random_stream
from xvacube.pricing.simulation.paths import Outlook
from xvacube.pricing.simulation.references import References

Event = tuple[bool, bool]
"""One of DEFAULTERS."""


@dataclass(frozen=True)
class JointDefaults:
    """By group of names: the rates of common shocks, or else a Gaussian copula's correlations."""

    model: Literal["common-shock", "gaussian-copula"] = "common-shock"
    values: Mapping[frozenset[str], float] = field(default_factory=dict)

    def between(
        self, bank: str | None, counterparty: str, references: tuple[str, ...]
    ) -> "SetDependence | None":
        """What concerns one netting set, if anything does."""
        seen: dict[frozenset[str], float] = {}
        groups = (g for name in (counterparty, *references) for g in self._groups.get(name, ()))
        for group in dict.fromkeys(groups):
            # A shock that also takes names outside the set is still a shock to those in it.
            parties = group & {bank, counterparty}
            for own in [parties | {name} for name in references if name in group] or [parties]:
                if len(own) > 1:
                    seen[own] = seen.get(own, 0.0) + self.values[group]
        form = CommonShocks if self.model == "common-shock" else GaussianCopula
        return form(seen, bank, counterparty, references) if any(seen.values()) else None

    @cached_property
    def _groups(self) -> dict[str, list[frozenset[str]]]:
        by_name: dict[str, list[frozenset[str]]] = {}
        for group in self.values:
            for name in group:
                by_name.setdefault(name, []).append(group)
        return by_name


@dataclass(frozen=True)
class SetDependence(ABC):
    values: Mapping[frozenset[str], float]
    bank: str | None
    counterparty: str
    references: tuple[str, ...]

    def link(self, event: Event, reference: str | None = None) -> float:
        """The value given for an event's parties together with a reference."""
        if event[0] and self.bank is None:
            return 0.0
        names = (event[0] and self.bank, event[1] and self.counterparty, reference)
        return self.values.get(frozenset(name for name in names if name), 0.0)

    @property
    def moves_references(self) -> bool:
        """Whether a party's default tells anything of a reference name."""
        return any(v and not g.isdisjoint(self.references) for g, v in self.values.items())

    def possible(self, event: Event) -> bool:
        """Whether this kind of default can happen at all."""
        return self.bank is not None or not event[0]

    def unilateral(self, event: Event) -> Self:
        """The dependence under which one party's default says nothing of the other's survival."""
        return self

    @abstractmethod
    def first_defaults(self, parties: tuple[Party, Party], days: Ints) -> Floats:
        """[DEFAULTERS, date, path or 1]: seen from today, that each is the first in a bucket."""

    @abstractmethod
    def outlook(self, view: "AtDefault", name: str, day: int, later: Ints) -> Outlook:
        """A reference as `view` sees it."""


@dataclass(frozen=True)
class AtDefault:
    """The references given that `event` is the first default.

    It strikes on the day that is asked for or, for a margin call, `lag` days after it.
    """

    paths: References
    dependence: SetDependence
    event: Event
    lag: int | None = None

    def outlook(self, name: str, day: int, later: Ints) -> Outlook:
        return self.dependence.outlook(self, name, day, later)

    def party(self, name: str | None, day: int) -> tuple[Floats, Floats]:
        return self.paths.party(name, day)


class CommonShocks(SetDependence):
    """Teng, Ehrhardt and Guenther (2013). The shocks are part of the market's hazard rates."""

    @property
    def _both(self) -> float:
        return sum(self.link((True, True), name) for name in (None, *self.references))

    def first_defaults(self, parties: tuple[Party, Party], days: Ints) -> Floats:
        both = self._both * np.diff(days, prepend=0)[:, None] / DAYS_PER_YEAR
        alone = [party.bucket_hazard - both for party in parties]
        rates = np.array(np.broadcast_arrays(*alone, both))
        total = rates.sum(axis=0)
        return rates * exprel(-total) * np.exp(total - np.cumsum(total, axis=0))

    def outlook(self, view: AtDefault, name: str, day: int, later: Ints) -> Outlook:
        paths = view.paths
        shared = sum(self.link(event, name) for event in DEFAULTERS) * day / DAYS_PER_YEAR
        alive = paths.draw(name) < np.exp(shared - paths.reference(name, day)[1])
        failing = alive & (view.lag is None and self._struck(view, name, day))
        return Outlook((alive & ~failing) * paths.survival_ahead(name, day, later), 1.0 * failing)

    def _struck(self, view: AtDefault, name: str, day: int) -> Floats:
        """Draw which shock the default was, in proportion to the rates: one that takes `name`?"""
        paths, rate = view.paths, np.array(self._both)
        if not all(view.event):
            party = str(self.bank if view.event[0] else self.counterparty)
            shift = paths.shift_ahead(party, day, np.array([day + 1])) * DAYS_PER_YEAR
            rate = paths.party(party, day)[0] + shift - self._both
        stream = random_stream(paths.sampling.seed, paths.block, self.counterparty, "shock", day)
        drawn = rate * stream.random(paths.paths)
        below = sum(self.link(view.event, other) for other in self.references if other < name)
        return (below <= drawn) & (drawn < below + self.link(view.event, name))


class GaussianCopula(SetDependence):
    """Brigo, Capponi and Pallavicini (2011): the names' default barriers are correlated."""

    def possible(self, event: Event) -> bool:
        return super().possible(event) and not all(event)

    def unilateral(self, event: Event) -> Self:
        other = self.counterparty if event[0] else self.bank
        return replace(self, values={g: v for g, v in self.values.items() if other not in g})

    def first_defaults(self, parties: tuple[Party, Party], days: Ints) -> Floats:
        """A party's own default, times the other's survival given it, mid-way through a bucket."""
        correlation = self.link((True, True))
        middles = (
            party.cumulative_hazard - 0.5 * party.bucket_hazard.astype(float) for party in parties
        )
        levels = [ndtri(np.clip(-np.expm1(-middle), 1e-300, 1.0 - 1e-16)) for middle in middles]
        first = [
            party.default_probability
            * ndtr((correlation * own - other) / np.sqrt(1.0 - correlation**2))
            for party, own, other in zip(parties, levels, levels[::-1], strict=True)
        ]
        return np.array(np.broadcast_arrays(*first, 0.0))

    def outlook(self, view: AtDefault, name: str, day: int, later: Ints) -> Outlook:
        paths = view.paths
        with_bank, with_counterparty = (self.link(event, name) for event in DEFAULTERS[:2])
        if not (day and (with_bank or with_counterparty)):
            return paths.outlook(name, day, later)
        law = CopulaLaw(with_bank, self.link((True, True)), with_counterparty)
        defaulter: Literal["bank", "counterparty"] = "bank" if view.event[0] else "counterparty"
        parties, (state, own) = (self.bank, self.counterparty), paths.reference(name, day)
        bank, counterparty = (paths.party(party, day + (view.lag or 0))[1] for party in parties)
        alive = paths.draw(name) < law.alive(defaulter, (bank, own, counterparty))
        bank, counterparty = (paths.party(party, day)[1] for party in parties)
        process = paths.economy.hazards.get(name)
        survival = law.survival(
            defaulter if view.lag is None else "none",
            (bank, own, counterparty),
            ((later - day) / DAYS_PER_YEAR, paths.shift_ahead(name, day, later)),
            (integrated_cir(process), state) if process else None,
        )
        return Outlook(alive * survival)
