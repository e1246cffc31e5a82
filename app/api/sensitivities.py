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
from xvacube.pipeline.questions.bumps import RISKS, list_bumps
from xvacube.pipeline.questions.gammas import DELTAS, gamma_answer, joined, plan_moves
from xvacube.pipeline.questions.reruns import open_reruns
from xvacube.pipeline.questions.sensitivities import METHODS, Sensitivities
from xvacube.pipeline.questions.sensitivity_table import sensitivity_table
from xvacube.pipeline.questions.variants.shocks import ShockableBook


def sensitivities(
    results: Stored,
    *,
    only: str | Iterable[str] | None = None,
    method: str = "adjoint",
    gamma: str | Iterable[str] = (),
    out: Location | None = None,
    workers: int | None = None,
    scheduler: Scheduler | None = None,
    scratch: Location | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """The change in CVA, DVA and bilateral CVA for each bump, on the stored run's paths.

    Args:
        results: a run's results, their folder DIR/DATE, or DIR for its latest date.
        only: one or several of credit, rates, basis, fx, equity, inflation, commodity,
            volatility, dividend, seasonality, recovery and default; by default all.
        method: "adjoint" takes the slopes in one reverse pass; "bump" reruns for each bump.
        gamma: moves of the market, like "rates", "fx:USD" or "credit:ACME". Each adds rows with
            the change in the deltas after it, and the columns `against` and `against_bump`.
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
        InputError: if the run cannot be read, or a risk, a method or a move is unknown.
    """
    stored = open_results(results)
    file = table_file(out, "sensitivities", [stored])
    risks, moved = list(RISKS) if only is None else _listed(only), _listed(gamma)
    _check_choices(risks, method, moved)
    with current_caller() as caller:
        with workplace(caller, workers, scheduler, scratch, progress) as place:
            base = ShockableBook(*stored_source(stored))
            plan = plan_run(base.book)
            every = list_bumps(base, plan.job)
            bumps, moves = (
                [own for own in every if own.risk in risks],
                plan_moves(base, every, moved),
            )
            with open_reruns(place, [stored], plan.cube_bytes) as reruns:
                found = Sensitivities(base, plan, reruns, bumps, method)
                first = Answer(
                    sensitivity_table(plan.job, bumps, found.changes), (*found.warnings,)
                )
                second = [gamma_answer(move, found.changes, reruns, method) for move in moves]
        return deliver(joined([first, *second]).resting_on(stored), caller, file)


def _listed(names: str | Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _check_choices(risks: list[str], method: str, moved: list[str]) -> None:
    faults = [("only", f"'{r}' is not a risk", offer(r, RISKS)) for r in risks if r not in RISKS]
    if method not in METHODS:
        faults.append(("method", f"'{method}' is not a method", offer(str(method), METHODS)))
    if moved and not faults and not {*risks} & {*DELTAS}:
        cause = "it is the change in a delta, and none is asked for"
        faults.append(("gamma", cause, f"Add one of {', '.join(DELTAS)} to the risks"))
    if faults:
        raise InputError(Problem(name, None, None, why, how) for name, why, how in faults)
