"""`stress`: a stored run's adjustments under named market shocks."""

import pandas as pd

from xvacube.api.answers import deliver, workplace
from xvacube.api.arguments import Location
from xvacube.api.caller import current_caller
from xvacube.api.table_file import table_file
from xvacube.data.results.results import Stored, open_results
from xvacube.data.results.stored_inputs import stored_source
from xvacube.data.tables.table import TableSource
from xvacube.pipeline.cluster.connection import Scheduler
from xvacube.pipeline.planning.plan import plan_run
from xvacube.pipeline.questions.answer import Answer
from xvacube.pipeline.questions.reruns import open_reruns
from xvacube.pipeline.questions.stress import check_scenarios, stress_table
from xvacube.pipeline.questions.variants.shocks import ShockableBook, read_scenarios


def stress(
    results: Stored,
    scenarios: TableSource,
    *,
    out: Location | None = None,
    workers: int | None = None,
    scheduler: Scheduler | None = None,
    scratch: Location | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """CVA, DVA and bilateral CVA under each scenario beside the base, on the stored run's paths.

    Args:
        results: a run's results, their folder DIR/DATE, or DIR for its latest date.
        scenarios: a file or DataFrame of scenario, kind, name, tenor, shift and factor.
        out: a .csv or .xlsx file to write the table to as well.
        workers: threads to compute on; by default one for a small book, else one a core.
        scheduler: an existing Dask cluster, in place of `workers`: its address, or a
            `distributed.Client`, which stays open.
        scratch: a folder or URL for the reruns' cubes, which are removed afterwards; by default
            the temporary folder or, with a scheduler, DIR.
        progress: draws bars on standard error, if that is a terminal.

    Returns:
        A row for each `scenario`, `level` and `name`.

    Raises:
        InputError: if a row matches nothing or a scenario leaves a bad book, before any is run.
    """
    stored = open_results(results)
    file = table_file(out, "stress", [stored], [scenarios])
    with current_caller() as caller:
        with workplace(caller, workers, scheduler, scratch, progress) as place:
            base = ShockableBook(*stored_source(stored))
            plan = plan_run(base.book)
            checked, cautions = check_scenarios(base, plan, read_scenarios(scenarios, base))
            with open_reruns(place, [stored], plan.cube_bytes) as reruns:
                table = stress_table(base, plan, checked, reruns)
        cautions += [warning for warning in reruns.warnings if warning not in stored.warnings]
        return deliver(Answer(table, tuple(cautions)).resting_on(stored), caller, file)
