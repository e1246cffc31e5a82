"""run.toml: its keys, their defaults and their checks."""
