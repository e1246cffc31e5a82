"""A day's quotes, and the curves, prices and correlations built from them."""
