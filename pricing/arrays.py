"""Array types, and the model's clock."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

DAYS_PER_YEAR = 365.0
"""Model time is ACT/365F from the valuation date."""
