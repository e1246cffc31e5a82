"""What the entries of ORE's cross-asset model share: their look-up and their step functions."""

from dataclasses import dataclass, field

from xvacube.data.ore_import.documents import Node
from xvacube.data.ore_import.notes import Unmapped
from xvacube.data.ore_import.ore_run import OreRun, Row
from xvacube.pricing.arrays import DAYS_PER_YEAR

Volatility = float | dict[str, float] | str
Model = dict[str, Volatility]


@dataclass(frozen=True)
class Factors:
    """The models of run.toml by kind and name, and the market rows that go with them."""

    models: dict[str, dict[str, Model]] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)

    def add(self, kind: str, name: str, model: Model, rows: list[Row]) -> None:
        self.models.setdefault(kind, {})[name] = model
        self.rows.extend(rows)


def model_entry(run: OreRun, group: str, name: str) -> Node | None:
    """A factor's entry in a group such as `InterestRateModels`, or else the default one."""
    entries = {
        own.attribute("key", "ccy", "foreignCcy", "name", "index"): own
        for own in run.simulation.all(f"CrossAssetModel/{group}/*")
    }
    by_index = (own for key, own in entries.items() if key.startswith(f"{name}-"))
    return entries.get(name) or next(by_index, None) or entries.get("default")


def is_calibrated(entry: Node, parameter: Node) -> bool:
    return parameter["Calibrate"].flag() and entry["CalibrationType"].text.lower() != "none"


def steps_of(parameter: Node) -> dict[int, float]:
    """Each value by the day up to which it holds. The last one goes on beyond its day."""
    values = parameter["InitialValue"].numbers()
    times = parameter["TimeGrid"].numbers() if len(values) > 1 else []
    ends = [max(round(time * DAYS_PER_YEAR), 1) for time in times]
    if len(values) != len(times) + 1 or ends != sorted(set(ends)):
        raise Unmapped(f"the values of its {parameter.tag} do not fit their TimeGrid")
    return dict(zip([*ends, max(ends, default=0) + int(DAYS_PER_YEAR)], values, strict=True))


def as_volatility(steps: dict[int, float]) -> Volatility:
    """A number if the steps are all alike, and else a table."""
    if len(set(steps.values())) == 1:
        return next(iter(steps.values()))
    return {f"{days}D": value for days, value in steps.items()}
