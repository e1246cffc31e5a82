"""The Python names that users' scripts, and their Prefect servers, rely on."""

import dataclasses
import inspect
import pkgutil
import re
import typing

import pytest

import xvacube
from tests.docs.pages import PAGES
from tests.promises.listings import assert_kept, assert_listed, read_listing, usage_row

API, DEPLOYMENT = "python_api.txt", "deployment.txt"
ENTRYPOINT = "xvacube.flows.schedule.scheduled_run"
INTERNAL = {"Problem": {"lacking", "position"}}


def parameters(function):
    for place, own in enumerate(inspect.signature(function).parameters.values(), 1):
        default = "" if own.default is own.empty else f" = {own.default!r}"
        if own.kind is own.VAR_KEYWORD:
            (keys,) = typing.get_args(own.annotation)
            yield from (f"{key} = None, by keyword" for key in typing.get_type_hints(keys))
        elif own.kind is own.KEYWORD_ONLY:
            yield f"{own.name}{default}, by keyword"
        else:
            yield f"{own.name}{default}, {own.kind.description} at {place}"


def members(kind):
    if issubclass(kind, Exception):
        yield f"is an {kind.__base__.__name__}"
        names = [name for name in dir(kind(())) if not hasattr(Exception, name)]
    else:
        names = dict.fromkeys([*(field.name for field in dataclasses.fields(kind)), *dir(kind)])
    for name in names:
        if name.startswith("_") or name in INTERNAL.get(kind.__name__, ()):
            continue
        yield name
        if inspect.isroutine(method := getattr(kind, name, None)) and callable(method):
            yield from (f"{name}: {line}" for line in parameters(method) if line[:5] != "self,")


def python_api():
    offered = {}
    for name in xvacube.__all__:
        if inspect.isclass(own := getattr(xvacube, name)):
            offered[f"class {name}"] = list(members(own))
        else:
            offered[f"function {name}"] = list(parameters(own))
    return offered


def deployment():
    flow = pkgutil.resolve_name(ENTRYPOINT)
    order = typing.get_type_hints(flow.fn)["order"]
    fields = [
        f"{own.name}: {inspect.formatannotation(own.annotation)}"
        + ("" if own.default is own.empty else f" = {own.default!r}")
        for own in inspect.signature(order).parameters.values()
    ]
    return {
        f"entrypoint {flow.fn.__module__}.{flow.fn.__name__}": list(parameters(flow.fn)),
        f"flow {flow.name}": [],
        "parameter order": fields,
    }


def test_nothing_promised_is_removed_or_changed():
    assert_kept(read_listing(API), python_api())


def test_everything_public_is_listed():
    assert_listed(read_listing(API), python_api(), API)


@pytest.mark.parametrize(("heading", "lines"), read_listing(API).items(), ids=read_listing(API))
def test_everything_listed_is_documented(heading, lines):
    name = heading.split()[1]
    row = usage_row(f"{name}(", f"{name}`")
    assert row, f"docs/usage.md has no row for {name}"
    row += usage_row("**files") if "**files" in row else ""
    names = {re.match(r"\w+", line)[0] for line in lines if not line.startswith("is an ")}
    code = re.findall(r"\w+", " ".join(re.findall(r"`(.*?)`", row)))
    assert not names - set(code), f"the row of {name} in docs/usage.md lacks these"


@pytest.mark.slow
def test_a_deployment_that_a_server_has_stored_still_runs():
    try:
        offered = deployment()
    except (ImportError, AttributeError, KeyError):
        offered = {}
    promised = read_listing(DEPLOYMENT)
    assert_kept(promised, offered)
    assert_listed(promised, offered, DEPLOYMENT)
    names = [ENTRYPOINT, *(line.partition(":")[0] for line in promised["parameter order"])]
    page = PAGES["compatibility"].read_text("utf-8")
    assert not [name for name in names if f"`{name}`" not in page]
