"""Netting sets valued on paths, without pricing any trade."""
