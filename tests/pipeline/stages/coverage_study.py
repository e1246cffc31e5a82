"""How often, over seeds, a stated 95% interval holds the risky swap's exact figure."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
from scipy import stats

from tests.books import TODAY
from tests.pipeline.stages.risky_swap import EXPOSURE_COLUMNS, EXPOSURES, book_of, exact
from xvacube.data.book import BookSource, load_book
from xvacube.pipeline.planning.plan import plan_run
from xvacube.pipeline.questions.in_memory import run_in_memory
from xvacube.pricing.risk.profile import PROFILE

SETS = ("PAYER", "RECEIVER", "THRESHOLDS", "ONLY_BANK_POSTS")
_NODES = 1601  # the lattice is then within 1 of its limit


def coverage(case, paths, seeds):
    """By figure: the share of seeds `covered`, and the `bias` and `spread` in standard errors."""
    book = book_of(case).simulation(paths=paths).valuation(allocate=False)
    arguments = book.but(trades=[t for t in book.trades if t["trade_id"] in SETS]).arguments()
    day, settings = arguments.pop("date"), arguments.pop("settings")
    job = plan_run(load_book(BookSource(None, **arguments), day, settings)).job
    truth = {("bilateral_cva", name): exact(case, name, _NODES) for name in SETS}
    if case == "paid":
        for on, values in EXPOSURES.items():
            truth |= {(column, on): v for column, v in zip(EXPOSURE_COLUMNS, values, strict=True)}
    found, errors = np.stack(
        [_estimates(job, seed, truth) for seed in range(seeds)], axis=1
    ).transpose(2, 0, 1)
    gaps = found - np.array(list(truth.values()))[:, None]
    typical = np.sqrt((errors**2).mean(axis=1))
    allowed = stats.t.ppf(0.975, job.sampling.degrees_of_freedom) * errors
    columns = {
        "covered": (np.abs(gaps) <= allowed).mean(axis=1),
        "bias": gaps.mean(axis=1) / typical,
        "spread": gaps.std(axis=1, ddof=1) / typical,
    }
    return pd.DataFrame(columns, pd.MultiIndex.from_tuples(truth, names=["figure", "of"]))


def _estimates(job, seed, wanted):
    """[figure, its value and error] under one seed."""
    simulation = job.settings.simulation.model_copy(update={"seed": seed})
    job = replace(job, settings=job.settings.model_copy(update={"simulation": simulation}))
    names = [entry.name for entry in job.sets]
    report = run_in_memory(job)
    figures = dict(zip(names, report.figures, strict=True))

    def estimate(column, of):
        if column == "bilateral_cva":
            return job.sampling.estimate(figures[of].sums[0])
        on = job.timeline.days.searchsorted((date.fromisoformat(of) - TODAY).days)
        return report.profiles[names.index("PAYER")].figures[:, PROFILE.index(column), on]

    return np.array([estimate(*key) for key in wanted])
