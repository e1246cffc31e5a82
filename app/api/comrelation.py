"""`comrelation`: the joint dependence of three or more variables, from samples."""

from xvacube.pricing.cds.bernoulli import comrelation

__all__ = ["comrelation"]
