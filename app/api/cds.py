"""The Python API for one credit default swap."""

import os
import warnings
from collections.abc import Mapping

from xvacube.api.cds_valuation import value_deal
from xvacube.pricing.cds.deal import CdsValuation


def cds(
    deal: str | os.PathLike[str] | Mapping[str, object],
    *,
    settings: Mapping[str, object] | None = None,
) -> CdsValuation:
    """Value one swap under a model of joint default. Its warnings are also issued as Python's.

    Args:
        deal: a deal file, or a mapping with the same keys.
        settings: overrides of the deal, with dotted or nested keys.

    Raises:
        InputError: with every problem of the deal.
    """
    valuation = value_deal(deal, settings or {})
    for warning in valuation.warnings:
        warnings.warn(warning, stacklevel=2)
    return valuation
