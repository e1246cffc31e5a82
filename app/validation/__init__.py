"""Published tables, recomputed: one module a paper."""
