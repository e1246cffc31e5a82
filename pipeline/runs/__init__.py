"""A run or a backfill: stages computed or reused, then results published whole."""
