"""Paths of the market and of the hazard rates."""
