"""A netting set at its parties' defaults, where those move its default swaps."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xvacube.pipeline.planning.job import Job, NettingSet
from xvacube.pipeline.stages.margin_calls import MarginCalls, UnpaidFlows
from xvacube.pricing.arrays import Floats
from xvacube.pricing.cds.joint_defaults import AtDefault, SetDependence
from xvacube.pricing.revaluation.accounts import Revaluation
from xvacube.pricing.risk.defaults import DEFAULTERS
from xvacube.pricing.simulation.paths import Paths
from xvacube.pricing.simulation.references import References


def at_each_default(
    job: Job, entry: NettingSet, dependence: SetDependence, blocks: Sequence[Paths], life: int
) -> list[tuple[Floats, Floats]]:
    """For each of DEFAULTERS: the value to close out and the collateral, as [date, path].

    The value includes the jump in the default swaps. The collateral was called before it.
    """
    timeline = job.timeline_of(entry)
    timeline = replace(timeline, days=timeline.days[:life])
    values = Revaluation(job.portfolio, [entry.trades], job.economy, timeline)
    calls, unpaid = MarginCalls(job, [entry], timeline), UnpaidFlows(job, [entry], timeline)
    due = np.concatenate([unpaid.cube(paths)[0] for paths in blocks], axis=1)

    def seen(
        engine: Revaluation | MarginCalls, event: tuple[bool, bool], lag: int | None
    ) -> Floats:
        cubes = []
        for paths in blocks:
            assert isinstance(paths.references, References)
            view = AtDefault(paths.references, dependence, event, lag)
            cubes.append(engine.cube(replace(paths, references=view))[0])
        return np.concatenate(cubes, axis=1)

    return [
        (seen(values, event, None) + due, seen(calls, event, entry.agreement.mpor_days))
        if dependence.possible(event)
        else (due, due)
        for event in DEFAULTERS
    ]
