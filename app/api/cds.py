"""`cds` and `cds_survival`: one credit default swap under a model of joint default."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real

import pandas as pd

from xvacube.api.caller import current_caller
from xvacube.api.errors import refusal
from xvacube.data.cds_deal import read_deal
from xvacube.data.problems import InputError, Problem
from xvacube.data.settings.tree import ConfigSource
from xvacube.pricing.cds.deal import CdsValuation, DealError
from xvacube.pricing.cds.gaussian_copula import GaussianCopula

__all__ = ["FIGURES", "CdsValuation", "cds", "cds_survival", "figures_of", "value_deal"]

FIGURES = {
    "risk_free_value": "Risk-free value",
    "risky_value": "Risky value",
    "bilateral_cva": "Bilateral CVA",
    "cva": "CVA",
    "dva": "DVA",
    "risk_free_spread": "Risk-free spread",
    "fair_spread": "Fair spread",
}
"""The title of each figure of a valuation."""


def cds(deal: ConfigSource, *, settings: Mapping[str, object] | None = None) -> CdsValuation:
    """Value one swap under a model of joint default. Its warnings are also issued as Python's.

    Args:
        deal: a deal file, or a mapping with the same keys.
        settings: overrides of the deal, with dotted or nested keys.

    Raises:
        InputError: with every problem of the deal.
    """
    with current_caller() as caller:
        valuation = value_deal(deal, settings or {})
        caller.warn(valuation.warnings)
        return valuation


def cds_survival(
    deal: ConfigSource, years: float, *, settings: Mapping[str, object] | None = None
) -> pd.DataFrame:
    """The reference's survival curve just before and just after a party's default.

    Args:
        deal: a deal file, or a mapping with the same keys. Its model must be gaussian-copula.
        years: the time of the default, from today.
        settings: overrides of the deal, with dotted or nested keys.

    Returns:
        For quarterly `times` from then to maturity, the probabilities `before_default`,
        `on_bank_default` and `on_counterparty_default`.

    Raises:
        InputError: with every problem of the deal, or if the time is outside its life.
    """
    if not isinstance(years, Real):
        raise refusal("years", f"{years!r} is not a number of years", "")
    read = read_deal(deal, settings or {})
    if not isinstance(read.model, GaussianCopula):
        cause = "only the gaussian-copula model moves the survival curve at a default"
        raise refusal("years", cause, "Give a deal of that model")
    try:
        curves = read.model.survival_curves(read.deal, float(years))
    except DealError as error:
        raise InputError([Problem(read.file, None, *error.args)]) from None
    return pd.DataFrame({name: own for name, own in vars(curves).items() if own is not None})


def value_deal(source: ConfigSource, overrides: Mapping[str, object]) -> CdsValuation:
    """Raises InputError for a deal that is malformed, or that its model refuses."""
    read = read_deal(source, overrides)
    try:
        valuation = read.model.price(read.deal)
    except DealError as error:
        raise InputError([Problem(read.file, None, *error.args)]) from None
    return replace(valuation, warnings=(*read.warnings, *valuation.warnings))


def figures_of(valuation: CdsValuation) -> dict[str, float]:
    """The figures that the model gives, each simulated one followed by its `_se`."""
    figures = {}
    for name in FIGURES:
        if (figure := getattr(valuation, name)) is not None:
            figures[name] = float(figure)
            if name in valuation.standard_errors:
                figures[f"{name}_se"] = float(valuation.standard_errors[name])
    return figures
