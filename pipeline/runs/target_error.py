"""Adds paths until the portfolio's CVA has the standard error that was asked for."""

import math
from dataclasses import replace
from typing import Any

import tomlkit

from xvacube.pipeline.planning.plan import Plan
from xvacube.pipeline.stages.set_figures import ADJUSTMENTS, SetFigures
from xvacube.pipeline.stages.stage_report import StageReport
from xvacube.pricing.simulation.sampling import BLOCK_PATHS

_LEAST_GROWTH, _MOST_GROWTH = 1.5, 8.0


def _relative_error(plan: Plan, figures: list[SetFigures]) -> float:
    """The portfolio CVA's standard error over the CVA; 0 where there is none."""
    if not figures:
        return 0.0
    sums = sum((own.sums for own in figures[1:]), figures[0].sums)[ADJUSTMENTS.index("cva")]
    cva = abs(float(plan.job.sampling.mean(sums)))
    return float(plan.job.sampling.standard_error(sums)) / cva if cva else 0.0


def with_more_paths(plan: Plan, figures: list[SetFigures]) -> Plan | None:
    """The plan to try next, in whole blocks; None once the target or the maximum is reached."""
    simulation = plan.book.settings.simulation
    if simulation.target_error is None or simulation.paths >= simulation.max_paths:
        return None
    if (excess := _relative_error(plan, figures) / simulation.target_error) <= 1.0:
        return None
    growth = min(max(1.1 * excess**2, _LEAST_GROWTH), _MOST_GROWTH)
    paths = min(
        BLOCK_PATHS * math.ceil(simulation.paths * growth / BLOCK_PATHS), simulation.max_paths
    )
    more = simulation.model_copy(update={"paths": paths})
    settings = plan.book.settings.model_copy(update={"simulation": more})
    return replace(
        plan,
        book=replace(plan.book, settings=settings),
        job=replace(plan.job, settings=settings),
        real_world_job=plan.real_world_job and replace(plan.real_world_job, settings=settings),
    )


def settled(plan: Plan) -> Plan:
    """The plan with inputs that give its final paths again, for questions on the same paths."""
    simulation = plan.book.settings.simulation
    if simulation.target_error is None:
        return plan
    config: Any = tomlkit.parse(plan.book.inputs["config"])
    config["simulation"]["paths"] = simulation.paths
    inputs = {**plan.book.inputs, "config": tomlkit.dumps(config).encode()}
    return replace(plan, book=replace(plan.book, inputs=inputs))


def target_report(plan: Plan, figures: list[SetFigures]) -> StageReport:
    simulation, report = plan.book.settings.simulation, StageReport()
    if simulation.target_error is not None:
        error = _relative_error(plan, figures)
        passed = error <= simulation.target_error
        report.checks["target_error"] = {
            "passed": passed,
            "relative_error": error,
            "paths": simulation.paths,
        }
        if not passed:
            report.warnings.append(
                f"At the maximum of {simulation.paths:,} paths the portfolio's CVA has an error of "
                f"{error:.3%}, above the {simulation.target_error:.3%} asked for. "
                "Raise simulation.max_paths."
            )
    return report
