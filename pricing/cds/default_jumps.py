"""A netting set at its parties' defaults, where those move its default swaps."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np

from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.cds.joint_defaults import AtDefault, Event, SetDependence
from xvacube.pricing.risk.bucket_means import BucketMeans, net_exposure
from xvacube.pricing.risk.defaults import DEFAULTERS, Party
from xvacube.pricing.risk.margin_calls import Account
from xvacube.pricing.risk.positions import PositionWalk, Scene
from xvacube.pricing.risk.profile import Exposures
from xvacube.pricing.risk.spells import Clock, Spells
from xvacube.pricing.risk.sweep import stretches
from xvacube.pricing.risk.tracing import DefaultLoss, Slopes, TracingWalk
from xvacube.pricing.simulation.brownian import random_stream
from xvacube.pricing.simulation.paths import JoinedReferences, Paths
from xvacube.pricing.simulation.references import References

Walk = TypeVar("Walk", bound=PositionWalk)


class DefaultJumps(Generic[Walk]):
    """One account under each kind of default, as a walk of its own. Every day is a market day.

    A position's value includes the jump in the default swaps. Its collateral was called before.
    `first` has the walk for each of DEFAULTERS that can be the first default. `alone` has, for the
    bank and then the counterparty, that for its default whatever becomes of the other.
    """

    def __init__(
        self,
        scene: Scene,
        account: Account,
        clock: Clock,
        credit: tuple[SetDependence, tuple[Party, Party]],
        walk: Callable[[Scene, Sequence[Account], Clock], Walk],
    ) -> None:
        """`credit` has the dependence, and the bank and the counterparty on the market days."""
        (dependence, parties), self.terms = credit, account.agreement
        joined = scene.paths.references
        assert isinstance(joined, JoinedReferences)
        blocks = [block for block in joined.blocks if isinstance(block, References)]

        def seen(own: SetDependence, event: Event, lag: int | None) -> Paths:
            views = [AtDefault(block, own, event, lag) for block in blocks]
            return replace(scene.paths, references=JoinedReferences(views))

        def at(own: SetDependence, event: Event) -> Walk:
            paths = seen(own, event, None), seen(own, event, self.terms.mpor_days)
            return walk(replace(scene, at_default=paths[0], at_call=paths[1]), [account], clock)

        self.first = {e: at(dependence, e) for e in DEFAULTERS if dependence.possible(e)}
        self.alone: list[Walk] = []
        for event in DEFAULTERS[:2] if scene.bank else (DEFAULTERS[1],) * 2:
            own = dependence.unilateral(event)
            self.alone.append(self.first[event] if own == dependence else at(own, event))
        self.walks = list(dict.fromkeys([*self.first.values(), *self.alone]))
        self._days, self._paths = clock.market_days, scene.paths.count
        self._chances = dependence.first_defaults(parties, clock.market_days)
        self._seed = blocks[0].sampling.seed, account.counterparty

    def joint(self, side: int, days: Ints) -> Flags:
        """[day, path]: where a party's default is a joint one, on its share of days and paths."""
        own, both = self._chances[[side, 2]][:, self._days.searchsorted(days)]
        streams = (random_stream(*self._seed, "joint", day) for day in days.tolist())
        draws = np.array([stream.random(self._paths, np.float32) for stream in streams])
        return np.asarray(draws * (own + both) < both)


class JumpingExposure:
    """The `SetExposure` of such a set. `calm` is its walk with no default.

    The means of each first default's position go to `by_event`, in the order of DEFAULTERS.
    """

    def __init__(
        self,
        jumps: DefaultJumps[PositionWalk],
        calm: tuple[PositionWalk, int],
        by_event: Sequence[BucketMeans],
    ) -> None:
        self._jumps, self._calm, self._by_event = jumps, calm, by_event
        self.walks = [calm[0], *jumps.walks]

    def changes(self) -> Ints:
        return self._calm[0].stretch

    def exposures(self, spells: Spells, discount: Floats, means: BucketMeans) -> Exposures:
        jumps, terms = self._jumps, self._jumps.terms
        found: dict[PositionWalk, tuple[Floats, Floats]] = {}
        for walk in jumps.walks:
            position = walk.position(0, spells)
            found[walk] = position.value, position.collateral
        for event, own in zip(DEFAULTERS, self._by_event, strict=False):
            if event in jumps.first:
                amounts = found[jumps.first[event]]
                own.add(terms, amounts, net_exposure(terms, *amounts), spells, discount)
        nets = []
        for side, walk in enumerate(jumps.alone):
            value, held = found[walk]
            if together := jumps.first.get(DEFAULTERS[2]):
                joint = jumps.joint(side, spells.market)
                value = np.where(joint, found[together][0], value)
                held = np.where(joint[: len(held)], found[together][1], held)
            nets.append(net_exposure(terms, value, held))
            means.add(terms, (value, held), nets[-1], spells, discount, 2 * side - 1)
        calm = self._calm[0].position(self._calm[1], spells)
        means.add_collateral(terms, calm, spells, discount)
        collateralised = (value, calm.collateral) if terms.collateralised else None
        return Exposures(nets[1], nets[0], collateralised=collateralised)


def trace_jumps(
    jumps: DefaultJumps[TracingWalk], first: Sequence[DefaultLoss], alone: Sequence[DefaultLoss]
) -> Floats:
    """The trades' sums [trade, measure, replicate] of the losses in the walks of the same names."""
    together, clock = jumps.first.get(DEFAULTERS[2]), jumps.walks[0].clock
    for stretch in stretches(jumps.walks):
        spells = Spells.of(clock, stretch, stretch, jumps.walks[0].accounts[0].last_day)
        always = np.ones((len(spells.market), jumps.walks[0].scene.paths.count), bool)
        terms: dict[TracingWalk, list[tuple[DefaultLoss, Flags]]] = {w: [] for w in jumps.walks}
        for event, walk in jumps.first.items():
            terms[walk].append((first[DEFAULTERS.index(event)], always))
        for side, (walk, loss) in enumerate(zip(jumps.alone, alone, strict=True)):
            joint = jumps.joint(side, spells.market) if together else ~always
            terms[walk].append((loss, ~joint))
            if together:
                terms[together].append((loss, joint))
        for walk, pairs in terms.items():
            losses, flags = zip(*pairs, strict=True)
            walk.trace(0, spells, Slopes(losses), np.array(flags))
    return np.sum([walk.by_trade()[0] for walk in jumps.walks], axis=0)
