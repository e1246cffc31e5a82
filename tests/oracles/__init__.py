"""Independent calculators. None of them imports xvacube."""
