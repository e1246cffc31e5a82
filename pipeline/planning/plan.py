"""From a valid book to a job: the grid, the models, and the checks that need them."""

from dataclasses import dataclass, replace

import numpy as np

from xvacube.data.book import Book
from xvacube.data.limits import check_grid_dates
from xvacube.data.problems import InputError, Problem, name_some
from xvacube.pipeline.planning.factors import build_economy, model_warnings, real_world
from xvacube.pipeline.planning.grid_warnings import grid_warnings
from xvacube.pipeline.planning.job import Job
from xvacube.pipeline.planning.netting_set import NettingSet
from xvacube.pricing.arrays import Flags, Floats, Ints
from xvacube.pricing.cds.joint_defaults import JointDefaults
from xvacube.pricing.revaluation.collateral_basis import has_basis
from xvacube.pricing.risk.foreign_collateral import under_collateral
from xvacube.pricing.simulation.brownian import SLAB_DAYS
from xvacube.pricing.simulation.economy import Economy
from xvacube.pricing.simulation.grid import grid_days
from xvacube.pricing.simulation.timeline import Timeline


@dataclass(frozen=True)
class Plan:
    """A run before any simulation. `npv` is today's value of each trade.

    With a `real_world_job`, EE and PFE come from a second simulation under that measure.
    """

    book: Book
    job: Job
    real_world_job: Job | None
    npv: Floats
    warnings: tuple[str, ...]

    @property
    def days(self) -> Ints:
        return self.job.timeline.days

    @property
    def cube_bytes(self) -> int:
        """About the most that the cubes take during the run. A set's end with its life."""
        job = self.job
        cubes = 5 + job.by_day + np.diff(job.slope_rows)
        cubes[job.margined] += len(job.margin_cubes)
        cubes[job.jumping] += 6
        np.add.at(cubes, job.unnetted[:, 0], 1 + 3 * job.by_day)
        ends = [max(entry.maturity, entry.exposed_until) for entry in job.sets]
        rows = int(cubes @ np.minimum(self.days.searchsorted(ends) + 1, len(self.days)))
        rows += sum(map(len, job.fixing_days.values()))
        rows += 2 * len(job.economy.factors) * len(job.nodes) + len(job.economy.hazards) * len(
            self.days
        )
        return 4 * rows * job.sampling.paths * (2 if self.real_world_job else 1)


def plan_run(book: Book) -> Plan:
    """Raises InputError for settings that this book cannot be valued under."""
    table, simulation = book.netting_sets, book.settings.simulation
    starts = np.flatnonzero(book.trades["netting_set"] != book.trades["netting_set"].shift())
    last_days = book.portfolio.last_days()
    maturities = np.maximum.reduceat(last_days, starts)
    exposed = np.array(
        [a.exposed_until(m) for a, m in zip(book.agreements, maturities, strict=True)], int
    )
    last = int(exposed.max(initial=0))
    days = grid_days(book.valuation_date, simulation.grid, maturities.max(initial=0), last)
    _check_grid(days)
    horizon = book.portfolio.by_claim(lambda family: family.horizon).max(initial=last)
    economy = build_economy(book, int(max(days[-1], horizon)) + SLAB_DAYS)
    collateral = _foreign_collateral(book, starts, economy)
    portfolio = under_collateral(book.portfolio, collateral, economy).prepared(economy)
    factors = _factors_by_set(book, starts, economy)
    references = _references_by_set(book, starts)
    steps = _steps_by_set(book, starts)
    joint = book.joint_defaults or JointDefaults()
    units = portfolio.unit_values(economy)
    npv = portfolio.present_values(units)
    values = np.add.reduceat(npv, starts)
    gross = np.add.reduceat(portfolio.gross_values(economy), starts)
    ends = [*starts[1:], len(npv)]
    sets = tuple(
        NettingSet(
            name=row["netting_set"],
            counterparty=row["counterparty"],
            trades=range(starts[s], ends[s]),
            netting=row["netting"],
            agreement=book.agreements[s],
            factors=factors[s],
            references=references[s],
            dependence=joint.between(book.settings.bank, row["counterparty"], references[s]),
            maturity=int(maturities[s]),
            value=float(values[s]),
            gross_value=float(gross[s]),
            claim_steps=steps[s],
        )
        for s, row in enumerate(table.to_dict("records"))
    )
    timeline = Timeline(days, simulation.flows_on_date == "paid")
    job = Job(book.settings, economy, portfolio, sets, timeline)
    _check_path_search(job)
    _check_default_correlation(job)
    _check_joint_defaults(job)
    warnings = [*book.warnings, *grid_warnings(job), *model_warnings(economy, last)]
    warnings += [w for family in portfolio.families for w in family.warnings(economy)]
    if finished := book.trades["trade_id"][last_days == 0].tolist():
        warnings.append(
            f"Worth zero, with no flow after the valuation date: {name_some(finished)}."
        )
    real = None
    if book.settings.valuation.exposure_measure == "real-world":
        real = replace(job, economy=real_world(book, economy))
    return Plan(book, job, real, npv, tuple(dict.fromkeys(warnings)))


def _check_grid(days: Ints) -> None:
    """A grid's last step goes on to the last maturity, so only the book shows its length."""
    try:
        check_grid_dates(len(days))
    except ValueError as error:
        raise InputError([Problem("run.toml", None, "simulation.grid", str(error), "")]) from None


def _foreign_collateral(book: Book, starts: Ints, economy: Economy) -> dict[str, Flags]:
    """The trades under collateral in each currency that has a cross-currency basis."""
    own = np.array([agreement.discounted_for for agreement in book.agreements], object)
    counts = np.diff(starts, append=len(book.trades))
    return {c: np.repeat(own == c, counts) for c in sorted(set(own)) if has_basis(economy, c)}


def _factors_by_set(book: Book, starts: Ints, economy: Economy) -> list[tuple[str, ...]]:
    """The market factors that move each netting set, in the economy's order."""
    moves = {factor: np.zeros(len(starts), bool) for factor in economy.factors}
    for family, numbers in book.portfolio.numbered():
        held = np.logical_or.reduceat(book.portfolio.holders(numbers), starts)
        named = [f"{kind}:{c}" for c in family.currencies for kind in ("rates", "fx")]
        named += [*family.other_factors, *(f"equity:{name}" for name in family.equities)]
        for factor in moves.keys() & named:
            moves[factor] |= held
    return [tuple(f for f, flags in moves.items() if flags[s]) for s in range(len(starts))]


def _references_by_set(book: Book, starts: Ints) -> list[tuple[str, ...]]:
    names: list[set[str]] = [set() for _ in starts]
    for family, numbers in book.portfolio.numbered():
        if family.references:
            for s in np.flatnonzero(
                np.logical_or.reduceat(book.portfolio.holders(numbers), starts)
            ):
                names[s].update(family.references)
    return [tuple(sorted(own)) for own in names]


def _steps_by_set(book: Book, starts: Ints) -> list[tuple[tuple[int, int], ...]]:
    portfolio, found = book.portfolio, [dict[int, int]() for _ in starts]
    stepped = [(family, own) for family, own in portfolio.numbered() if family.longest_step]
    if stepped:
        sets = list(map(range, starts, [*starts[1:], len(book.trades)]))
        positions = portfolio.positions(sets, offsets_kept=True)
    for family, numbers in stepped:
        held, step = positions[:, numbers], family.longest_step
        for s in np.flatnonzero(np.diff(held.indptr)):
            last = family.pay[held.indices[held.indptr[s] : held.indptr[s + 1]]].max()
            found[s][step] = max(found[s].get(step, 0), int(last))
    return [tuple(sorted(own.items())) for own in found]


def _check_joint_defaults(job: Job) -> None:
    linked = [entry for entry in job.sets if entry.dependence]
    problems = []
    if apart := [entry.name for entry in linked if entry.netting != "net"]:
        cause = f"joint defaults touch {name_some(apart)}, whose trades do not net"
        problems.append(
            Problem("joint_defaults.csv", None, None, cause, "Give each trade its own set")
        )
    if linked and job.settings.valuation.estimator == "cashflow":
        cause = "the cashflow estimator cannot see a jump at default"
        problems.append(Problem("run.toml", None, "valuation.estimator", cause, "Leave it out"))
    if problems:
        raise InputError(problems)


def _check_path_search(job: Job) -> None:
    given = job.settings.simulation
    if given.target_error is None and given.max_paths != type(given)().max_paths:
        fault = "it has no effect without simulation.target_error", "Set that, or leave this out"
    elif given.target_error is not None and given.max_paths < given.paths:
        fault = "it is below simulation.paths", "Raise it"
    else:
        return
    raise InputError([Problem("run.toml", None, "simulation.max_paths", *fault)])


def _check_default_correlation(job: Job) -> None:
    model = job.default_model
    if not model.correlation:
        return
    problems = {}
    for entry in job.sets:
        days = np.arange(entry.exposed_until + 1) if job.by_day else job.timeline.days
        bank = job.party(job.settings.bank, days)
        lows, highs = model.feasible_correlations(bank, job.party(entry.counterparty, days))
        used = days <= entry.exposed_until
        low, high = lows[used].max(), highs[used].min()
        if not low <= model.correlation <= high:
            cause = (
                f"a default correlation of {model.correlation:g} between {job.settings.bank} and "
                f"{entry.counterparty} makes a joint probability negative; on this grid the "
                f"feasible range is {low:.4g} to {high:.4g}"
            )
            problems[entry.counterparty] = Problem(
                "run.toml", None, "valuation.default_correlation", cause, "Set it within the range"
            )
    if problems:
        raise InputError(problems.values())
