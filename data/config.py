"""Read run.toml and its overrides into settings, naming every key at fault."""

import csv
import json
import os
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError

from xvacube.data.fields import is_currency
from xvacube.data.files import Location, read_text
from xvacube.data.problems import Findings, InputError, Problem, nearest, offer
from xvacube.data.settings import Settings, Simulation, Valuation
from xvacube.pricing.close_out import RANKED_RULES
from xvacube.pricing.dates.conventions import CONVENTION_KEYS
from xvacube.pricing.models import MODELS
from xvacube.pricing.models.parameters import Parameters

MISSING_SETTING = "the setting is missing"
ConfigSource = Location | Mapping[str, object]
_Key = tuple[str, ...]
_Group = TypeVar("_Group", bound=Parameters)


@dataclass(frozen=True)
class Config:
    """Settings with defaults in place of what was refused, and the top-level keys in doubt."""

    file: str
    settings: Settings
    doubtful: frozenset[str]


def parse_override(text: str) -> tuple[str, object]:
    """Split KEY=VALUE. The value is read as TOML, and a bare word is a string."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not key or not equals:
        remedy = "Write it like simulation.paths=1024"
        raise InputError([Problem("--set", None, None, f"'{text}' is not KEY=VALUE", remedy)])
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value


def read_config(
    source: ConfigSource | None, overrides: Mapping[str, object], findings: Findings
) -> Config:
    """Lay overrides, with dotted or nested keys, over a file. One of None restores the default."""
    file = os.fspath(source) if isinstance(source, str | os.PathLike) else "run.toml"
    tree = _read_tree(source, findings)
    if tree is None:
        return Config(file, Settings(), frozenset(Settings.model_fields))
    changes = dict(_leaves(overrides))
    _drop_replaced_parameters(tree, changes)
    for key, value in changes.items():
        _assign(tree, key, value)
    check = _Check(file, frozenset(changes), findings)
    settings = _settings(tree, check)
    return Config(file, settings, frozenset(check.doubtful))


def _read_tree(source: ConfigSource | None, findings: Findings) -> dict[str, Any] | None:
    if source is None or isinstance(source, Mapping):
        tree: dict[str, Any] = {}
        for key, value in _leaves(source or {}):
            _assign(tree, key, value)
        return tree
    text = read_text(source, "config", findings)
    try:
        return None if text is None else tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause, remedy = f"this is not valid TOML: {error}", "Correct it; text needs quotes"
        findings.problems.append(Problem(os.fspath(source), None, None, cause, remedy))
        return None


def _leaves(tree: Mapping[str, object], above: _Key = ()) -> Iterator[tuple[_Key, object]]:
    for name, value in tree.items():
        named = len(above) == 2 and above[0] == "models"  # a share such as BRK.B keeps its dot
        key = (*above, str(name)) if named else (*above, *_split_key(str(name)))
        if isinstance(value, Mapping):
            yield from _leaves(value, key)
        else:
            yield key, value.item() if isinstance(value, np.generic) else value


def _split_key(key: str) -> list[str]:
    """Split at the dots outside double quotes, as TOML does."""
    return next(csv.reader([key], delimiter="."), None) or [key]


def _assign(tree: dict[str, Any], key: _Key, value: object) -> None:
    for name in key[:-1]:
        if not isinstance(tree.get(name), dict):
            tree[name] = {}
        tree = tree[name]
    if value is None:
        tree.pop(key[-1], None)
    else:
        tree[key[-1]] = value


def _drop_replaced_parameters(tree: dict[str, Any], changes: Mapping[_Key, object]) -> None:
    """Where an override picks a model, forget the file's parameters that only others read."""
    for key, value in changes.items():
        match key:
            case ("models", kind, name, "model") if str(value) in MODELS.get(kind, {}):
                every = {each for form in MODELS[kind].values() for each in form.model_fields}
                for parameter in every - set(MODELS[kind][str(value)].model_fields):
                    _assign(tree, ("models", kind, name, parameter), None)


@dataclass(frozen=True)
class _Check:
    """Validates parts of the tree, and blames the file or the override that gave a key."""

    file: str
    overridden: frozenset[_Key]
    findings: Findings
    doubtful: set[str] = field(default_factory=set)

    def refuse(self, key: _Key, cause: str, remedy: str) -> None:
        overridden = any(change[: len(key)] == key for change in self.overridden)
        file = "--set" if overridden else self.file
        self.findings.problems.append(Problem(file, None, ".".join(key), cause, remedy))
        self.doubtful.add(nearest(key[0], Settings.model_fields) or key[0])

    def table(self, key: _Key, value: object) -> dict[str, Any]:
        if isinstance(value, dict):
            return value
        self.refuse(key, f"{value!r} is not a table", f"Put its keys under [{'.'.join(key)}]")
        return {}

    def group(self, key: _Key, form: type[_Group], values: dict[str, Any]) -> _Group | None:
        """The values as a group of settings; without those refused, if the rest make one."""
        try:
            return _validate(form, values)
        except ValidationError as error:
            faults = error.errors()
        meant = {nearest(name, form.model_fields) for name in values.keys() - form.model_fields}
        for fault in faults:
            place = tuple(map(str, fault["loc"]))
            if fault["type"] != "missing" or place[0] not in meant:
                self.refuse(key + place, *_explain(fault, form))
        refused = {fault["loc"][0] for fault in faults if fault["loc"]}
        try:
            return _validate(form, {name: values[name] for name in values.keys() - refused})
        except ValidationError:
            return None


def _validate(form: type[_Group], values: dict[str, Any]) -> _Group:
    # Strict JSON takes 1 for 1.0 and a list for a tuple, but not true or "1" for a number.
    return form.model_validate_json(json.dumps(values, default=str), strict=True)


def _explain(fault: Mapping[str, Any], form: type[Parameters]) -> tuple[str, str]:
    match fault["type"]:
        case "extra_forbidden":
            return "the setting is unknown", _offer_setting(str(fault["loc"][-1]), form)
        case "missing":
            return MISSING_SETTING, "Give it a value: it has no default"
        case "value_error":
            return str(fault["ctx"]["error"]), ""
    given = json.dumps(fault["input"], ensure_ascii=False)
    return f"{given} is not accepted", fault["msg"].replace("Input", "It")


def _offer_setting(name: str, form: type[Parameters]) -> str:
    for section, group in (("simulation", Simulation), ("valuation", Valuation)):
        if name in group.model_fields:
            return f"The nearest known is '{section}.{name}'"
    if name in ("bank", "currency"):
        return "Put it at the top of the file, before the first table"
    return offer(name, form.model_fields) if form.model_fields else "Remove it"


def _settings(tree: dict[str, Any], check: _Check) -> Settings:
    simulation, valuation, conventions, models = (
        check.table((name,), tree.pop(name, {}))
        for name in ("simulation", "valuation", "conventions", "models")
    )
    settings = (check.group((), Settings, tree) or Settings()).model_copy(
        update={
            "simulation": check.group(("simulation",), Simulation, simulation) or Simulation(),
            "valuation": check.group(("valuation",), Valuation, valuation) or Valuation(),
            "conventions": {name: _conventions(name, v, check) for name, v in conventions.items()},
            "models": {kind: _models(kind, entries, check) for kind, entries in models.items()},
        }
    )
    if settings.bank is None and "bank" not in check.doubtful:
        for name in ("default_correlation", "joint_recovery"):
            if getattr(settings.valuation, name) != getattr(Valuation(), name):
                cause = "it has no effect while the bank cannot default"
                check.refuse(("valuation", name), cause, "Set 'bank', or leave this out")
    if "valuation" not in check.doubtful and not settings.valuation.compare_close_outs:
        _refuse_unread_by_close_out(settings.valuation, check)
    return settings


def _refuse_unread_by_close_out(valuation: Valuation, check: _Check) -> None:
    readers = {
        "rank": RANKED_RULES,
        "last_rank": RANKED_RULES,
        "contagion_factor": ("a'", *RANKED_RULES),
    }
    for name, rules in readers.items():
        changed = getattr(valuation, name) != getattr(Valuation(), name)
        if changed and valuation.close_out not in rules:
            cause = f'it has no effect under the close-out rule "{valuation.close_out}"'
            remedy = f"Set close_out to one of {', '.join(rules)}, or compare_close_outs to true"
            check.refuse(("valuation", name), cause, remedy)


def _conventions(currency: str, given: object, check: _Check) -> dict[str, str]:
    key = ("conventions", currency)
    if not is_currency(currency):
        check.refuse(key, f"'{currency}' is not a currency", "Name it like [conventions.EUR]")
        return {}
    conventions = {}
    for name, value in check.table(key, given).items():
        if name not in CONVENTION_KEYS:
            check.refuse((*key, name), "the setting is unknown", offer(name, CONVENTION_KEYS))
            continue
        try:
            text = json.dumps(value) if isinstance(value, bool) else str(value)
            conventions[name] = CONVENTION_KEYS[name](text)
        except ValueError as error:
            check.refuse((*key, name), str(error), "")
    return conventions


def _models(kind: str, given: object, check: _Check) -> dict[str, Parameters]:
    if kind not in MODELS:
        check.refuse(("models", kind), "there are no models of this kind", offer(kind, MODELS))
        return {}
    forms, models = MODELS[kind], {}
    for name, entry in check.table(("models", kind), given).items():
        key = ("models", kind, name)
        if not isinstance(entry, dict):
            check.refuse(key, f"{entry!r} is not a model", f"Put it under [models.{kind}.NAME]")
        elif (chosen := str(entry.pop("model", next(iter(forms))))) not in forms:
            check.refuse((*key, "model"), f"the model '{chosen}' is unknown", offer(chosen, forms))
        elif (model := check.group(key, forms[chosen], entry)) is not None:
            models[name] = model
    return models
