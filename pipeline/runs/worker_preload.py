"""Imported by the fork server alone: does once what every worker would do on its first task."""

import gc
from importlib import import_module

import numpy as np

from xvacube.pricing.models.gaussian import GaussianFactor

import_module("xvacube.pipeline.runs.simulation")
GaussianFactor(0.0, np.ones(1))  # numba starts on the first call of any kernel
gc.freeze()  # a worker's collections then pass over the modules, and leave their pages shared
