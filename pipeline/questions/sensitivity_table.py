"""The table of sensitivities: each bump's changes by portfolio, counterparty and netting set."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.questions.bumps import Bump
from xvacube.pipeline.questions.differences import MEASURES, estimates
from xvacube.pipeline.questions.set_changes import SetChanges

_COLUMNS = ["risk", "kind", "factor", "tenor", "bump", "level", "name"]


def sensitivity_table(
    job: Job, bumps: Sequence[Bump], changes: Mapping[Bump, SetChanges]
) -> pd.DataFrame:
    """A row for the portfolio and each counterparty and set that a bump moves.

    A counterparty's row comes before those of its sets. A bump with no changes has NaN.
    """
    shape = (len(MEASURES), len(job.sampling.replicate_sizes))
    runs = job.counterparty_sets
    parties = np.repeat(np.arange(len(runs)), list(map(len, runs)))
    labels: list[tuple[object, ...]] = []
    sums = [np.zeros((0, *shape))]
    for bump in bumps:
        rows, totals = (
            [("portfolio", "Portfolio")],
            np.full((1, *shape), 0.0 if bump in changes else np.nan),
        )
        if bump in changes and (moved := changes[bump].sums.any(axis=(1, 2))).any():
            sets, own = changes[bump].sets[moved], changes[bump].sums[moved]
            firsts = np.flatnonzero(np.diff(parties[sets], prepend=-1))
            by_party = np.insert(own, firsts, np.add.reduceat(own, firsts), axis=0)
            totals, starts = (
                np.vstack([own.sum(axis=0, keepdims=True), by_party]),
                set(firsts.tolist()),
            )
            for place, entry in enumerate(job.sets[s] for s in sets.tolist()):
                rows += [("counterparty", entry.counterparty)] * (place in starts)
                rows.append(("netting_set", entry.name))
        labels += [
            (bump.risk, bump.kind, bump.name, bump.tenor, bump.shift or bump.size, *row)
            for row in rows
        ]
        sums.append(totals)
    figures = estimates(job.sampling, np.concatenate(sums), "{}_change")
    return pd.DataFrame(labels, columns=_COLUMNS).join(figures)
