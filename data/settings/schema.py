"""The settings of a run, with their defaults."""

from dataclasses import replace
from datetime import date
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, Field

from xvacube.data.limits import MOST_PATHS, check_grid_dates
from xvacube.data.problems import Findings
from xvacube.data.tables.fields import is_currency
from xvacube.pricing.models import model_name
from xvacube.pricing.models.parameters import Parameters
from xvacube.pricing.risk.close_out import Rule
from xvacube.pricing.simulation.grid import grid_days

Netting = Literal["net", "trade", "sign"]
NETTING_MODES: tuple[str, ...] = get_args(Netting)


def _checked_grid(text: str) -> str:
    check_grid_dates(len(grid_days(date(2001, 1, 1), text, 0, 0)))
    return text


def _checked_currency(text: str) -> str:
    if not is_currency(text):
        raise ValueError(f"'{text}' is not a currency. Use three capitals, such as EUR")
    return text


class Inputs(Parameters):
    """How tables are read. The first two decide what a file's own cells leave open."""

    date_order: Literal["day-first", "month-first"] | None = None
    decimal_mark: Literal["point", "comma"] | None = None
    skip_invalid: bool = False

    def applied_to(self, findings: Findings) -> Findings:
        """The same findings, for readers that follow these settings."""
        return replace(findings, date_order=self.date_order, decimal_mark=self.decimal_mark)


class Simulation(Parameters):
    """The paths and dates that are simulated. With no `grid`, one is chosen for the book."""

    paths: int = Field(default=4096, ge=16, le=MOST_PATHS)
    target_error: float | None = Field(default=None, gt=0, lt=1)
    max_paths: int = Field(default=65_536, ge=16, le=MOST_PATHS)
    seed: int = Field(default=1, ge=0)
    grid: Annotated[str, AfterValidator(_checked_grid)] | None = None
    flows_on_date: Literal["unpaid", "paid"] = "unpaid"
    fixing_interpolation: Literal["bridge", "linear"] = "bridge"
    repair_correlations: bool = False


class Valuation(Parameters):
    """How default is modelled and settled."""

    default_model: Literal["discrete", "continuous"] = "discrete"
    close_out: Rule = "risky"
    rank: int = Field(default=2, ge=1, le=20)
    last_rank: Literal["risk-free", "zero"] = "risk-free"
    contagion_factor: float = Field(default=1.0, gt=0, le=10)
    compare_close_outs: bool = False
    exercise_breaks: bool = False
    settlement: Literal["two-way", "one-way"] = "two-way"
    default_correlation: float = Field(default=0.0, ge=-1, le=1)
    joint_recovery: float | None = Field(default=None, ge=0, le=1)
    estimator: Literal["adjustment", "cashflow"] = "adjustment"
    netting: Netting = "net"
    exposure_measure: Literal["risk-neutral", "real-world"] = "risk-neutral"
    funding_spread: float = Field(default=0.0, ge=0, le=0.2)
    allocate: bool = True
    pfe_quantile: float = Field(default=0.95, gt=0, lt=1)


class Settings(Parameters):
    """All of run.toml. With no `bank`, the bank cannot default.

    `currency` is the reporting currency; it is empty only until the trades have been read.
    `conventions` holds canonical text by currency or index, and key; `models` is by kind and name.
    """

    bank: str | None = Field(default=None, min_length=1)
    currency: Annotated[str, AfterValidator(_checked_currency)] = ""
    inputs: Inputs = Inputs()
    simulation: Simulation = Simulation()
    valuation: Valuation = Valuation()
    conventions: dict[str, dict[str, str]] = Field(default_factory=dict)
    models: dict[str, dict[str, Parameters]] = Field(default_factory=dict)

    def in_force(self) -> dict[str, Any]:
        """Every setting, defaults included, ready for JSON."""
        models = {
            kind: {name: _model_entry(kind, model) for name, model in entries.items()}
            for kind, entries in self.models.items()
        }
        return self.model_dump(mode="json", exclude={"models"}) | {"models": models}


def _model_entry(kind: str, model: Parameters) -> dict[str, Any]:
    return {"model": model_name(kind, model)} | model.model_dump(mode="json")
