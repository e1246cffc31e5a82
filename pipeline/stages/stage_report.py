"""What a stage has to say besides its cubes."""

from dataclasses import dataclass, field
from typing import Any

from xvacube.pipeline.stages.set_figures import SetFigures
from xvacube.pricing.risk.profile import Profile


@dataclass(frozen=True)
class StageReport:
    """`checks` go into the manifest by name, and `warnings` to the user.

    The margin stage gives the `profiles` of each netting set, and then of each counterparty that
    has several. The valuation stage gives the `figures` of each netting set.
    """

    checks: dict[str, dict[str, Any]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    profiles: list[Profile] = field(default_factory=list)
    figures: list[SetFigures] = field(default_factory=list)
