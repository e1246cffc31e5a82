"""Read run.toml and its overrides into settings, naming every key at fault."""

import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from xvacube.data.problems import Findings, offer
from xvacube.data.settings.schema import Settings, Simulation, Valuation
from xvacube.data.settings.tree import (
    Check,
    ConfigSource,
    Key,
    assign,
    encode_tree,
    leaves,
    read_tree,
)
from xvacube.data.tables.fields import is_currency
from xvacube.pricing.dates.conventions import CONVENTION_KEYS, OVERNIGHT_KEYS
from xvacube.pricing.dates.indices import defined_name, find_index
from xvacube.pricing.dates.own_tables import tables_in_force
from xvacube.pricing.models import MODELS
from xvacube.pricing.models.parameters import Parameters
from xvacube.pricing.risk.close_out import RANKED_RULES

_MISPLACED = {
    **{name: f"The nearest known is 'valuation.{name}'" for name in Valuation.model_fields},
    **{name: f"The nearest known is 'simulation.{name}'" for name in Simulation.model_fields},
    **dict.fromkeys(("bank", "currency"), "Put it at the top of the file, before the first table"),
}

_FX_TABLE = re.compile(r"(FX(?:-\w+)?)-([A-Z]{3})-([A-Z]{3})")
_FX_KEYS = ("fixing_lag", "calendar", "business_day")


@dataclass(frozen=True)
class Config:
    """Settings with defaults in place of what was refused, and the top-level keys in doubt."""

    file: str
    settings: Settings
    doubtful: frozenset[str]


def read_config(
    source: ConfigSource | None, overrides: Mapping[str, object], findings: Findings
) -> Config:
    """Lay overrides, with dotted or nested keys, over a file. One of None restores the default."""
    file = os.fspath(source) if isinstance(source, str | os.PathLike) else "run.toml"
    tree = read_tree(source, findings)
    if tree is None:
        return Config(file, Settings(), frozenset(Settings.model_fields))
    changes = dict(leaves(overrides))
    _drop_replaced_parameters(tree, changes)
    for key, value in changes.items():
        assign(tree, key, value)
    findings.inputs["config"] = encode_tree(tree)
    check = Check(file, frozenset(changes), findings, Settings.model_fields, _MISPLACED)
    settings = _settings(tree, check)
    return Config(file, settings, frozenset(check.doubtful))


def _drop_replaced_parameters(tree: dict[str, Any], changes: Mapping[Key, object]) -> None:
    """Where an override picks a model, forget the file's parameters that only others read."""
    for key, value in changes.items():
        match key:
            case ("models", kind, name, "model") if str(value) in MODELS.get(kind, {}):
                every = {each for form in MODELS[kind].values() for each in form.model_fields}
                for parameter in every - set(MODELS[kind][str(value)].model_fields):
                    assign(tree, ("models", kind, name, parameter), None)


def _settings(tree: dict[str, Any], check: Check) -> Settings:
    simulation, valuation, conventions, models = (
        check.table((name,), tree.pop(name, {}))
        for name in ("simulation", "valuation", "conventions", "models")
    )
    settings = (check.group((), Settings, tree) or Settings()).model_copy(
        update={
            "simulation": check.group(("simulation",), Simulation, simulation) or Simulation(),
            "valuation": check.group(("valuation",), Valuation, valuation) or Valuation(),
            "conventions": _convention_tables(conventions, check),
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


def _refuse_unread_by_close_out(valuation: Valuation, check: Check) -> None:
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


def _convention_tables(given: Mapping[str, object], check: Check) -> dict[str, dict[str, str]]:
    """By currency, the proper name of an index, or one of ORE's pairs in alphabetical order."""
    tables: dict[str, dict[str, str]] = {}
    for name, table in given.items():
        key = ("conventions", name)
        conventions = _conventions(key, table, check)
        if pair := _FX_TABLE.fullmatch(name.upper()):
            if (proper := "-".join([pair[1], *sorted([pair[2], pair[3]])])) in tables:
                check.refuse(key, f"{proper} has two tables", "Join them")
            tables[proper] = conventions
            for unread in conventions.keys() - _FX_KEYS:
                check.refuse(
                    (*key, unread), "an FX convention does not read it", offer(unread, _FX_KEYS)
                )
            continue
        try:
            with tables_in_force({defined_name(name): conventions}):
                index = None if is_currency(name) else find_index(name)
        except ValueError:
            remedy = (
                "Name it like [conventions.EUR] or [conventions.USD-SOFR], or define the index by "
                "its calendar, float_day_count and fixing_lag"
            )
            check.refuse(key, f"'{name}' is not a currency or a known index", remedy)
            continue
        if (proper := index.name if index else name) in tables:
            check.refuse(key, f"{proper} has two tables", "Join them")
        tables[proper] = conventions
        for unread in tables[proper].keys() & OVERNIGHT_KEYS if index and index.tenor else ():
            check.refuse((*key, unread), f"{proper} is not an overnight index", "Leave it out")
    return tables


def _conventions(key: Key, given: object, check: Check) -> dict[str, str]:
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


def _models(kind: str, given: object, check: Check) -> dict[str, Parameters]:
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
