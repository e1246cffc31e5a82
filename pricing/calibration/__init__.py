"""Model parameters from option quotes and from history."""
