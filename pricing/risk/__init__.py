"""From values on paths to exposure, collateral and the risky value."""
