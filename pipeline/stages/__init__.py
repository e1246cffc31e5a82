"""The five stages, from scenarios to risky values."""
