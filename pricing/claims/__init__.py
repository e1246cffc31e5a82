"""Unit claims: the distinct flows that trades are made of, each valued once for all holders."""
