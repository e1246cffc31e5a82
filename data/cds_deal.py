"""Read a deal file: one credit default swap, its three names and a model of joint default."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import Field

from xvacube.data.problems import Findings, InputError, Problem, describe, nearest, offer
from xvacube.data.settings.tree import (
    MISSING_SETTING,
    Check,
    ConfigSource,
    Key,
    assign,
    leaves,
    read_tree,
)
from xvacube.pricing.arrays import DAYS_PER_YEAR, Floats
from xvacube.pricing.cds.cir_fit import fit_cir, par_spreads
from xvacube.pricing.cds.common_shock import CommonShock
from xvacube.pricing.cds.contagion import Contagion
from xvacube.pricing.cds.deal import ROLES, Contract, Deal, JointDefaultModel, Name
from xvacube.pricing.cds.models import CDS_MODELS
from xvacube.pricing.dates.tenor import Tenor
from xvacube.pricing.market.curves import DiscountCurve
from xvacube.pricing.market.hazard_bootstrap import ImpossibleQuote, bootstrap_hazard
from xvacube.pricing.models.cir import Cir
from xvacube.pricing.models.parameters import Parameters

_SECTIONS = ("rate", "contract", *ROLES, "model")
_MISPLACED = {"rate": "Put it at the top of the file, before the first table"}
_RATES, _SPREADS = (-0.5, 0.5), (0.0, 2.0)


class _Terms(Parameters):
    side: Literal["buy", "sell"] = "buy"
    maturity: float = Field(gt=0, le=30)
    spread: float = Field(ge=_SPREADS[0], le=_SPREADS[1])
    payments_per_year: int = Field(default=4, ge=1, le=365)


class _Credit(Parameters):
    recovery: float = Field(ge=0, le=1)
    cir: Cir | None = None
    hazard: float = Field(default=0.0, ge=0, le=10)
    quotes: None = None  # read apart, and named here so that a misspelling is recognised


@dataclass(frozen=True)
class DealFile:
    """A valid deal. `file` names it in messages."""

    file: str
    deal: Deal
    model: JointDefaultModel
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class _Pillars:
    """Values by tenor, in order of time. `keys` are where the file gives them."""

    keys: tuple[Key, ...]
    times: Floats
    values: Floats


def read_deal(source: ConfigSource, overrides: Mapping[str, object]) -> DealFile:
    """The deal with overrides laid over it. Raises InputError with every problem."""
    findings = Findings()
    file = "deal" if isinstance(source, Mapping) else os.fspath(source)
    tree = _deal_tree(source, overrides, findings)
    check = Check(file, frozenset(dict(leaves(overrides))), findings, _SECTIONS, _MISPLACED)
    _check_sections(tree, check)
    discount = _discount(tree["rate"], check) if "rate" in tree else None
    terms = _terms(tree["contract"], check) if "contract" in tree else None
    bank, counterparty, reference = (
        _name(role, tree[role], discount, check) if role in tree else Name() for role in ROLES
    )
    model = _model(tree["model"], check) if "model" in tree else None
    if "bank" not in tree and _settles_bank_default(model):
        cause = "the model lets the bank default, and it has no recovery"
        check.refuse(("bank",), cause, "Add [bank] with its recovery")
    if findings.problems or not (discount and terms and model):
        raise InputError(findings.problems)
    deal = Deal(discount, terms, bank, counterparty, reference)
    return DealFile(file, deal, model, tuple(describe(findings.warnings)))


def keys_under(source: ConfigSource, overrides: Mapping[str, object], key: str) -> list[str]:
    """The dotted keys of all that the deal gives in a table; for any other key, itself."""
    every = (".".join(path) for path, _ in leaves(_deal_tree(source, overrides, Findings())))
    return [each for each in every if each.startswith(f"{key}.")] or [key]


def _deal_tree(
    source: ConfigSource, overrides: Mapping[str, object], findings: Findings
) -> dict[str, Any]:
    tree = read_tree(source, findings)
    if tree is None:
        raise InputError(findings.problems)
    for key, value in leaves(overrides):
        assign(tree, key, value)
    return tree


def _check_sections(tree: dict[str, Any], check: Check) -> None:
    unknown = [name for name in tree if name not in _SECTIONS]
    for name in unknown:
        check.refuse((name,), "the setting is unknown", offer(name, _SECTIONS))
    excused = {"bank", *tree, *(nearest(name, _SECTIONS) for name in unknown)}
    for name in _SECTIONS:
        if name not in excused:
            check.refuse((name,), MISSING_SETTING, _MISPLACED.get(name, f"Add [{name}]"))


def _discount(rate: object, check: Check) -> DiscountCurve | None:
    if isinstance(rate, dict):
        zeros = _pillars(("rate",), rate, _RATES, check)
        return DiscountCurve.from_zero_rates(zeros.times, zeros.values) if zeros else None
    flat = _decimal(("rate",), rate, _RATES, check)
    return None if flat is None else DiscountCurve.from_zero_rates([1.0], [flat])


def _terms(given: object, check: Check) -> Contract | None:
    terms = check.group(("contract",), _Terms, check.table(("contract",), given))
    if terms is None:
        return None
    side = 1 if terms.side == "buy" else -1
    return Contract(side, terms.maturity, terms.spread, terms.payments_per_year)


def _name(role: str, given: object, discount: DiscountCurve | None, check: Check) -> Name:
    """A name's credit; a riskless one in place of what is refused."""
    entry = check.table((role,), given)
    quoted, calibrate = "quotes" in entry, entry.get("cir") == "calibrate"
    quotes = _pillars((role, "quotes"), entry.pop("quotes"), _SPREADS, check) if quoted else None
    if isinstance(entry.get("cir"), str) and (word := entry.pop("cir")) != "calibrate":
        remedy = f'Write "calibrate", or a table of {", ".join(Cir.model_fields)}'
        check.refuse((role, "cir"), f"'{word}' is not a CIR process", remedy)
    if calibrate and not quoted:
        check.refuse((role, "cir"), "there are no quotes to calibrate to", f"Add {role}.quotes")
    credit = check.group((role,), _Credit, entry)
    if credit is None:
        return Name()
    if quoted and credit.hazard:
        check.refuse((role, "hazard"), "the quotes fix the hazard rate", "Give one of the two")
    if quotes is None or discount is None:
        return Name(credit.recovery, credit.cir, credit.hazard)
    if credit.recovery == 1:
        cause = "with a recovery of 1, quotes imply no hazard rate"
        check.refuse((role, "recovery"), cause, "Lower it, or give a hazard")
        return Name()
    if calibrate:
        return _calibrated(role, quotes, credit.recovery, discount, check)
    try:
        curve = bootstrap_hazard(quotes.times, quotes.values, credit.recovery, discount)
    except ImpossibleQuote as error:
        remedy = "Check it against the shorter quotes and the recovery"
        check.refuse(quotes.keys[error.pillar], str(error), remedy)
        return Name()
    return Name(credit.recovery, credit.cir, curve=curve)


def _calibrated(
    role: str, quotes: _Pillars, recovery: float, discount: DiscountCurve, check: Check
) -> Name:
    """The fitted process alone. It may miss the quotes, so a warning says by how much."""
    cir = fit_cir(quotes.times, quotes.values, recovery, discount)
    name = Name(recovery, cir)
    misses = np.abs(par_spreads(name, quotes.times, discount) - quotes.values)
    fitted = ", ".join(f"{key} = {value:.6g}" for key, value in cir)
    cause = (
        f"fitted as {{ {fitted} }}; the largest miss is {1e4 * misses.max():.2f} basis points, "
        f"at {quotes.keys[misses.argmax()][-1]}"
    )
    check.findings.warnings.append(Problem(check.file, None, f"{role}.cir", cause, ""))
    return name


def _model(given: object, check: Check) -> JointDefaultModel | None:
    entry = check.table(("model",), given)
    if "name" not in entry:
        check.refuse(("model", "name"), MISSING_SETTING, offer("", CDS_MODELS))
    elif (name := str(entry.pop("name"))) not in CDS_MODELS:
        check.refuse(("model", "name"), f"the model '{name}' is unknown", offer(name, CDS_MODELS))
    else:
        return check.group(("model",), CDS_MODELS[name], entry)
    return None


def _settles_bank_default(model: JointDefaultModel | None) -> bool:
    """Whether a model's own keys make the bank default, and read its recovery then."""
    if isinstance(model, Contagion):
        return model.bank_settlement == "close-out" and model.multipliers.bank > 0
    shocks = model.shocks if isinstance(model, CommonShock) else None
    return shocks is not None and shocks.felt_by("bank") > 0


def _pillars(key: Key, given: object, limits: tuple[float, float], check: Check) -> _Pillars | None:
    if not isinstance(given, dict) or not given:
        remedy = "Write it like { 1Y = 0.008, 5Y = 0.012 }"
        check.refuse(key, f"{given!r} is not a table of values by tenor", remedy)
        return None
    found: dict[float, tuple[Key, float]] = {}
    for tenor, value in given.items():
        place = (*key, tenor)
        number = _decimal(place, value, limits, check)
        try:
            time = _years(Tenor.parse(tenor))
        except ValueError as error:
            check.refuse(place, str(error), "")
            continue
        if time in found:
            check.refuse(place, f"it is the same tenor as {found[time][0][-1]}", "Keep one")
        elif number is not None:
            found[time] = place, number
    if len(found) < len(given):
        return None
    keys, values = zip(*(found[time] for time in sorted(found)), strict=True)
    return _Pillars(keys, np.array(sorted(found)), np.array(values))


def _years(tenor: Tenor) -> float:
    return tenor.months / 12 or tenor.count * (7 if tenor.unit == "W" else 1) / DAYS_PER_YEAR


def _decimal(key: Key, value: object, limits: tuple[float, float], check: Check) -> float | None:
    low, high = limits
    if isinstance(value, int | float) and not isinstance(value, bool) and low <= value <= high:
        return float(value)
    cause = f"{value!r} is not a number from {low:g} to {high:g}"
    check.refuse(key, cause, "Write it as a decimal: 0.025 for 2.5%")
    return None
