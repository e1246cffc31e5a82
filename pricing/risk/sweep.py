"""Takes netting sets through time together, and adds up those of each counterparty."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from xvacube.pricing.arrays import Floats, Ints
from xvacube.pricing.compiled import compiled
from xvacube.pricing.risk.bucket_means import BucketMeans
from xvacube.pricing.risk.netting_modes import SetExposure
from xvacube.pricing.risk.positions import PositionWalk
from xvacube.pricing.risk.profile import Exposures, ProfileBuilder
from xvacube.pricing.risk.spells import Spells

_STRETCH_BYTES = 32 << 20
_MOST_STEPS = 128


@dataclass(frozen=True)
class Member:
    """A set in a sweep, exposed up to `last_day`. Its figures go to `means` and to `profile`."""

    exposure: SetExposure
    last_day: int
    means: BucketMeans
    profile: ProfileBuilder | None = None


def stretches(walks: Sequence[PositionWalk], most: int = _MOST_STEPS) -> Iterator[Ints]:
    """Move walks that share a clock on to each stretch in turn, for as long as each lives.

    A stretch has at `most` so many steps.
    """
    ends = {walk: max(own.last_day for own in walk.accounts) for walk in walks}
    row_bytes = 4 * walks[0].scene.paths.count * sum(len(walk.accounts) for walk in ends)
    most = min(_STRETCH_BYTES // row_bytes, most)
    for stretch in walks[0].clock.stretches(most):
        living = [walk for walk, end in ends.items() if end > stretch[0] or len(stretch) == 1]
        if not living:
            return
        for walk in living:
            walk.advance(stretch)
        yield stretch


def sweep(groups: Mapping[ProfileBuilder | None, Sequence[Member]]) -> None:
    """Measure each member, and each group's summed exposure in the builder that is its key."""
    walks = [w for group in groups.values() for member in group for w in member.exposure.walks]
    clock = walks[0].clock
    for stretch in stretches(walks):
        discount, first = walks[0].discount(stretch), clock.first_counted(stretch)
        for total, group in groups.items():
            living = [member for member in group if member.last_day >= first]
            changes = [member.exposure.changes() for member in living]
            joint = None
            if total and living:
                lives = [member.last_day for member in living]
                joint = Spells.of(clock, stretch, np.concatenate([lives, *changes]), max(lives))
                summed = np.zeros((len(joint.market), discount.shape[1]), np.float32)
            for member, own in zip(living, changes, strict=True):
                spells = Spells.of(clock, stretch, own, member.last_day)
                exposures = member.exposure.exposures(spells, discount, member.means)
                if member.profile:
                    member.profile.add(spells, exposures, discount)
                if joint:
                    _add_claims(exposures.known_claims, spells.rows_of(joint), summed)
            if total and joint:
                total.add(joint, Exposures(summed, summed), discount)


@compiled
def _add_claims(exposure: Floats, rows: Ints, summed: Floats) -> None:
    zero = np.float32(0.0)
    for target in range(len(rows)):
        if rows[target] >= 0:
            own, total = exposure[rows[target]], summed[target]
            for path in range(len(total)):
                total[path] += zero if own[path] < zero else own[path]
