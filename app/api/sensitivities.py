"""`sensitivities`: the change in a stored run's adjustments for a bump of each quote."""

from collections.abc import Iterable

import pandas as pd

from xvacube.api.answers import deliver, workplace
from xvacube.api.arguments import Location
from xvacube.api.caller import current_caller
from xvacube.api.table_file import table_file
from xvacube.data.problems import InputError, Problem, offer
from xvacube.data.results.results import Stored, open_results
from xvacube.data.results.stored_inputs import stored_source
from xvacube.pipeline.cluster.connection import Scheduler
from xvacube.pipeline.planning.plan import plan_run
from xvacube.pipeline.questions.answer import Answer
from xvacube.pipeline.questions.bumps import RISKS
from xvacube.pipeline.questions.reruns import open_reruns
from xvacube.pipeline.questions.sensitivities import Sensitivities
from xvacube.pipeline.questions.variants.shocks import ShockableBook


def sensitivities(
    results: Stored,
    *,
    only: str | Iterable[str] | None = None,
    out: Location | None = None,
    workers: int | None = None,
    scheduler: Scheduler | None = None,
    scratch: Location | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """The change in CVA, DVA and bilateral CVA for each bump, on the stored run's paths.

    Args:
        results: a run's results, their folder DIR/DATE, or DIR for its latest date.
        only: one or several of credit, rates, fx, equity and volatility; by default all.
        out: a .csv or .xlsx file to write the table to as well.
        workers: threads to compute on; by default one for a small book, else one a core.
        scheduler: an existing Dask cluster, in place of `workers`: its address, or a
            `distributed.Client`, which stays open.
        scratch: a folder or URL for the reruns' cubes, which are removed afterwards; by default
            the temporary folder or, with a scheduler, DIR.
        progress: draws bars on standard error, if that is a terminal.

    Returns:
        For each bump (`risk`, `kind`, `factor`, `tenor`, `bump`), a row for the portfolio and
        for each counterparty and netting set that it moves (`level`, `name`).

    Raises:
        InputError: if the run cannot be read, or a risk is unknown.
    """
    stored = open_results(results)
    file = table_file(out, "sensitivities", [stored])
    risks = RISKS if only is None else [only] if isinstance(only, str) else list(only)
    if unknown := [risk for risk in risks if risk not in RISKS]:
        raise InputError(
            Problem("only", None, None, f"'{r}' is not a risk", offer(r, RISKS)) for r in unknown
        )
    with current_caller() as caller:
        with workplace(caller, workers, scheduler, scratch, progress) as place:
            base = ShockableBook(*stored_source(stored))
            plan = plan_run(base.book)
            with open_reruns(place, [stored], plan.cube_bytes) as reruns:
                found = Sensitivities(base, plan, reruns)
                answer = Answer(found.table(risks), tuple(found.warnings))
        return deliver(answer.resting_on(stored), caller, file)
