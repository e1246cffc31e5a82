"""The settings of run.toml as words: KEY=VALUE overrides, and the key that a word stands for."""

from collections.abc import Iterable

from xvacube.data.problems import letters
from xvacube.data.settings.schema import Inputs, Simulation, Valuation
from xvacube.data.settings.tree import parse_override


def parse_settings(overrides: Iterable[str]) -> dict[str, object]:
    """KEY=VALUE texts as the `settings` of a function. Raises InputError for any other text."""
    return dict(map(parse_override, overrides))


def setting_named(word: str) -> str | None:
    """The dotted key that a word spells, whole or without its table, whatever its punctuation."""
    groups = {
        "simulation": Simulation.model_fields,
        "valuation": Valuation.model_fields,
        "inputs": Inputs.model_fields,
    }
    keys = [f"{group}.{key}" for group, own in groups.items() for key in own]
    for key in ["bank", "currency", *keys]:
        if letters(word) in (letters(key), letters(key.rpartition(".")[2])):
            return key
    return None
