"""Compares the reverse pass with central differences of reruns on the same paths."""

from dataclasses import replace

import numpy as np

from tests.books import errors_allowed
from xvacube.api.answers import workplace
from xvacube.api.caller import Caller
from xvacube.data.results.stored_inputs import stored_source
from xvacube.pipeline.planning.plan import plan_run
from xvacube.pipeline.questions.bumps import list_bumps
from xvacube.pipeline.questions.in_memory import run_in_memory
from xvacube.pipeline.questions.reruns import open_reruns
from xvacube.pipeline.questions.sensitivities import Sensitivities
from xvacube.pipeline.questions.variants.shocks import ShockableBook

ROUNDING = 2e-6
"""Of a set's largest figure: what float32 leaves in a difference of two runs."""


def kind_of(bump):
    """The bumps of one kind are checked together."""
    if bump.kind == "volatility":
        return f"{bump.name.partition(':')[0]} volatility"
    return bump.kind if bump.risk == "volatility" else bump.risk


def assert_slopes_are_central_differences(results, kinds=None, share=0.02):
    """For each set, to a `share` of its largest change plus the error of the gap. Gives the kinds.

    A kind's bumps are made at once, in uneven sizes, so that one pair of reruns checks them all.
    They are several basis points wide, as a narrower pair sees too few paths change an exercise.
    """
    base = ShockableBook(*stored_source(results))
    plan = plan_run(base.book)
    job, sampling = plan.job, plan.job.sampling
    bumps = [bump for bump in list_bumps(base, job) if bump.shocks]
    bumps = [bump for bump in bumps if kinds is None or kind_of(bump) in kinds]
    with (
        workplace(Caller(), 1, None, None, False) as place,
        open_reruns(place, [results], 0) as reruns,
    ):
        found = Sensitivities(base, plan, reruns, bumps, "adjoint")
    assert all("smoothed over the minimum" in line for line in found.warnings)
    levels = results.xva.set_index("netting_set").loc[[entry.name for entry in job.sets]]
    rounding = ROUNDING * levels[["bilateral_cva", "cva", "dva"]].abs().max(axis=1).to_numpy()
    faults, checked = [], dict.fromkeys(map(kind_of, bumps))
    for kind in checked:
        own = [bump for bump in bumps if kind_of(bump) == kind]
        wide = 3 if kind == "fx volatility" else 1  # it moves foreign rates only by their drift
        times = [
            (wide if b.size > 1e-3 else 5) * (1.0, 0.5, 0.75)[n % 3] for n, b in enumerate(own)
        ]
        up, down = (_rerun(base, own, sign * np.array(times)) for sign in (1, -1))
        gaps = (up - down) / 2
        expected = sampling.mean(gaps)
        for bump, multiple in zip(own, times, strict=True):
            gaps[found.changes[bump].sets] -= multiple * found.changes[bump].sums
        sizes = np.abs(expected).max(axis=1)
        assert (sizes > 10 * rounding).any(), kind
        gap, error = sampling.estimate(gaps)
        allowed = (share * sizes + rounding)[:, None] + errors_allowed(results) * error
        for s in np.flatnonzero((np.abs(gap) > allowed).any(axis=1)):
            faults.append(f"{kind}, {job.sets[s].name}: {expected[s]} is missed by {gap[s]}")
    assert not faults, "\n".join(faults)
    return set(checked)


def _rerun(base, bumps, times):
    pairs = zip(bumps, times, strict=True)
    job = plan_run(base.shocked([s for b, n in pairs for s in b.shocks_of(n * b.size)])).job
    valuation = job.settings.valuation.model_copy(update={"allocate": False})
    job = replace(job, settings=job.settings.model_copy(update={"valuation": valuation}))
    return np.array([own.sums[:3] for own in run_in_memory(job).figures])
