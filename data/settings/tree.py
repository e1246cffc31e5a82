"""A TOML file as a tree of settings: overrides, and checks that name every key at fault."""

import csv
import json
import os
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, TypeVar, get_args

import numpy as np
from pydantic import ValidationError

from xvacube.data.files.reading import Location, read_text
from xvacube.data.problems import Findings, InputError, Problem, nearest, offer
from xvacube.pricing.models.parameters import Parameters

MISSING_SETTING = "the setting is missing"
ConfigSource = Location | Mapping[str, object]
Key = tuple[str, ...]
_WITH_UNIT = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)) ?(%|bps?)", re.ASCII)
_LARGEST_SHARE = 5  # a setting that may be larger is not one that people give in per cent
_Group = TypeVar("_Group", bound=Parameters)


def parse_override(text: str) -> tuple[str, object]:
    """Split KEY=VALUE. The value is read as TOML, and a bare word is a string."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not key or not equals:
        remedy = "Write it like simulation.paths=1024"
        raise InputError([Problem("settings", None, None, f"'{text}' is not KEY=VALUE", remedy)])
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value


def format_override(key: Key, value: object) -> str:
    """The KEY=VALUE that `parse_override` reads back as this setting."""
    dotted = ".".join(f'"{name}"' if "." in name else name for name in key)
    return f"{dotted}={_toml(value)}"


def read_tree(source: ConfigSource | None, findings: Findings) -> dict[str, Any] | None:
    """A TOML file or a mapping as nested dictionaries; None if it cannot be read."""
    if source is None or isinstance(source, Mapping):
        tree: dict[str, Any] = {}
        for key, value in leaves(source or {}):
            assign(tree, key, value)
        return tree
    text = read_text(source, "config", findings)
    try:
        return None if text is None else tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause = f"this is not valid TOML: {error}"
        remedy = 'Correct it. A number is like 0.08; text and units need quotes, like "EUR" or "8%"'
        findings.problems.append(Problem(os.fspath(source), None, None, cause, remedy))
        return None


def as_decimals(value: Any) -> Any:
    """A setting, or a tree of them, with numbers in place of texts such as "8%" and "80bp"."""
    if isinstance(value, Mapping):
        return {name: as_decimals(each) for name, each in value.items()}
    if isinstance(value, str) and (match := _WITH_UNIT.fullmatch(value)):
        return float(Decimal(match[1]).scaleb(-2 if match[2] == "%" else -4))
    return value


def encode_tree(tree: Mapping[str, object]) -> bytes:
    """A TOML file that reads back to the same settings."""
    lines = (f"{_toml(name)} = {_toml(value)}\n" for name, value in tree.items())
    return "".join(lines).encode(errors="replace")


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_toml(str(k))} = {_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if isinstance(value, float):
        return repr(float(value))
    return json.dumps(value, ensure_ascii=False, default=str)


def leaves(tree: Mapping[str, object], above: Key = ()) -> Iterator[tuple[Key, object]]:
    if not isinstance(tree, Mapping):
        raise TypeError(f"settings must be a mapping like {{'simulation.paths': 64}}, not {tree!r}")
    for name, value in tree.items():
        named = len(above) == 2 and above[0] == "models"  # a share such as BRK.B keeps its dot
        key = (*above, str(name)) if named else (*above, *_split_key(str(name)))
        if isinstance(value, Mapping):
            yield from leaves(value, key)
        else:
            yield key, value.item() if isinstance(value, np.generic) else value


def _split_key(key: str) -> list[str]:
    """Split at the dots outside double quotes, as TOML does."""
    return next(csv.reader([key], delimiter="."), None) or [key]


def assign(tree: dict[str, Any], key: Key, value: object) -> None:
    for name in key[:-1]:
        if not isinstance(tree.get(name), dict):
            tree[name] = {}
        tree = tree[name]
    if value is None:
        tree.pop(key[-1], None)
    else:
        tree[key[-1]] = value


@dataclass(frozen=True)
class Check:
    """Validates parts of the tree, and blames the file or the override that gave a key.

    `sections` are the top-level keys, and `misplaced` has remedies for keys that belong elsewhere.
    """

    file: str
    overridden: frozenset[Key]
    findings: Findings
    sections: Collection[str]
    misplaced: Mapping[str, str] = field(default_factory=dict)
    doubtful: set[str] = field(default_factory=set)

    def refuse(self, key: Key, cause: str, remedy: str) -> None:
        overridden = any(change[: len(key)] == key for change in self.overridden)
        file = "settings" if overridden else self.file
        self.findings.problems.append(Problem(file, None, ".".join(key), cause, remedy))
        self.doubtful.add(nearest(key[0], self.sections) or key[0])

    def table(self, key: Key, value: object) -> dict[str, Any]:
        if isinstance(value, dict):
            return value
        self.refuse(key, f"{value!r} is not a table", f"Put its keys under [{'.'.join(key)}]")
        return {}

    def group(self, key: Key, form: type[_Group], values: dict[str, Any]) -> _Group | None:
        """The values as a group of settings; without those refused, if the rest make one."""
        try:
            return _validate(form, values)
        except ValidationError as error:
            faults = error.errors()
        meant = {nearest(name, form.model_fields) for name in values.keys() - form.model_fields}
        for fault in faults:
            place = tuple(map(str, fault["loc"]))
            if fault["type"] != "missing" or place[0] not in meant:
                self.refuse(key + place, *_explain(fault, form, self.misplaced))
        refused = {fault["loc"][0] for fault in faults if fault["loc"]}
        try:
            return _validate(form, {name: values[name] for name in values.keys() - refused})
        except ValidationError:
            return None


def _validate(form: type[_Group], values: dict[str, Any]) -> _Group:
    # Strict JSON takes 1 for 1.0 and a list for a tuple, but not true or "1" for a number.
    return form.model_validate_json(json.dumps(as_decimals(values), default=str), strict=True)


def _explain(
    fault: Mapping[str, Any], form: type[Parameters], misplaced: Mapping[str, str]
) -> tuple[str, str]:
    match fault["type"]:
        case "extra_forbidden":
            *above, name = map(str, fault["loc"])
            known = _keys_under(form, above)
            remedy = offer(name, known) if known else "Remove it"
            return "the setting is unknown", misplaced.get(name, remedy)
        case "missing":
            return MISSING_SETTING, "Give it a value: it has no default"
        case "model_type":
            return f"{fault['input']!r} is not a table", "Write it as { key = value, ... }"
        case "value_error":
            return str(fault["ctx"]["error"]), ""
    given = json.dumps(fault["input"], ensure_ascii=False)
    return f"{given} is not accepted", fault["msg"].replace("Input", "It") + _in_per_cent(fault)


def _in_per_cent(fault: Mapping[str, Any]) -> str:
    """A hint, if a number is too large and would not be as a percentage."""
    bounds = fault.get("ctx", {})
    most, number = bounds.get("le", bounds.get("lt")), fault["input"]
    if most is None or most > _LARGEST_SHARE or not max(number / 100, 0) < most <= number:
        return ""
    return f'. For {number:g}%, write {number / 100:g} or "{number:g}%"'


def _keys_under(form: type[Parameters], path: list[str]) -> list[str]:
    """The keys of a group, or of the group nested in it at a path."""
    if not path:
        return list(form.model_fields)
    kind = form.model_fields[path[0]].annotation
    for nested in (kind, *get_args(kind)):
        if isinstance(nested, type) and issubclass(nested, Parameters):
            return _keys_under(nested, path[1:])
    return []
