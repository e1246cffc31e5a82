"""What a stage has to say besides its cubes."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class StageReport:
    """`checks` go into the manifest by name, and `warnings` to the user."""

    checks: dict[str, dict[str, Any]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
