"""A book from the folder of an ORE run: its market, its models and its settings."""
