"""The columns, products, settings and models that users' books rely on."""

import typing

from pydantic import BaseModel

from tests.promises.listings import assert_kept, assert_listed, read_listing
from xvacube.data.market import correlations, holidays
from xvacube.data.market.snapshot import QUOTE_KINDS
from xvacube.data.portfolio import counterparties, joint_defaults, leg_rows, netting_sets
from xvacube.data.settings.schema import Settings
from xvacube.pricing.cds.models import CDS_MODELS
from xvacube.pricing.dates.conventions import CONVENTION_KEYS
from xvacube.pricing.models import MODELS
from xvacube.pricing.products import PRODUCTS

LISTING = "inputs.txt"


def keys(group, prefix=""):
    for name, field in group.model_fields.items():
        if isinstance(field.default, BaseModel):
            yield from keys(type(field.default), f"{name}.")
            continue
        plain = field.default is None or type(field.default) in (str, int, float, bool)
        default = f" = {field.default!r}" if plain else ""
        yield prefix + name + (", required" if field.is_required() else default)
        if typing.get_origin(field.annotation) is typing.Literal:
            yield from (f"{prefix}{name}: may be {c}" for c in typing.get_args(field.annotation))


def columns(product):
    for column in product.columns:
        yield column.name + (", required" if column.required else "")
        yield from (f"{column.name}: may be {choice}" for choice in column.choices)


def inputs():
    offered = {"run.toml": list(keys(Settings)), "conventions": list(CONVENTION_KEYS)}
    offered["market"] = [f"kind: may be {kind}" for kind in QUOTE_KINDS]
    for table in (netting_sets, counterparties, correlations, joint_defaults, leg_rows, holidays):
        layout = table.LAYOUT
        offered[layout.role] = [*(f"{c}, required" for c in layout.required), *layout.optional]
    offered |= {f"product {name}": list(columns(own)) for name, own in PRODUCTS.items()}
    for kind, models in (MODELS | {"deal": CDS_MODELS}).items():
        offered |= {f"{kind} model {name}": list(keys(own)) for name, own in models.items()}
    return offered


def test_nothing_promised_is_removed_or_changed():
    assert_kept(read_listing(LISTING), inputs())


def test_every_input_is_listed():
    assert_listed(read_listing(LISTING), inputs(), LISTING)
