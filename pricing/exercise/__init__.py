"""Early exercise, on tables of a short-rate model's state."""
