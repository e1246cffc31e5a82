"""The commands and arguments that users' scripts rely on."""

import re

import pytest

from tests.promises.listings import USAGE, assert_kept, assert_listed, read_listing, usage_row
from xvacube.cli.commands import COMMANDS
from xvacube.cli.parser import build_parser, command_parser

LISTING = "command_line.txt"
VALUES = {0: "no value", None: "one value", "?": "one value or none"}


def name_of(action):
    return action.option_strings[-1] if action.option_strings else action.metavar


def arguments(parser):
    positionals = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        name = name_of(action)
        if name == "--help":
            continue
        traits = [VALUES.get(action.nargs, f"values {action.nargs}")]
        if action in positionals:
            traits.insert(0, f"positional {positionals.index(action) + 1}")
        elif action.required:
            traits.append("required")
        if re.search("Append|Extend", type(action).__name__) and action.nargs != 0:
            traits.append("collected if repeated")
        if type(action.default) in (str, int, float):
            traits.append(f"default {action.default}")
        for flag in action.option_strings or [name]:
            yield f"{flag}: {', '.join(traits)}"
        yield from (f"{name}: may be {choice}" for choice in action.choices or ())
    for group in parser._mutually_exclusive_groups:
        names = " or ".join(map(name_of, group._group_actions))
        yield f"{names}: {'exactly' if group.required else 'at most'} one"


def command_line():
    own = [line for line in arguments(build_parser()) if line.startswith("--")]
    return {"xvacube": own} | {
        f"xvacube {name}": list(arguments(command_parser(name))) for name in COMMANDS
    }


def test_nothing_promised_is_removed_or_changed():
    assert_kept(read_listing(LISTING), command_line())


def test_every_argument_is_listed():
    assert_listed(read_listing(LISTING), command_line(), LISTING)


@pytest.mark.parametrize(
    ("command", "lines"), read_listing(LISTING).items(), ids=read_listing(LISTING)
)
def test_everything_listed_is_documented(command, lines):
    """In the command's own row, or in a table of shared options that the row links to."""
    row = usage_row("xvacube --" if command == "xvacube" else f"{command} ")
    assert row, f"docs/usage.md has no row for {command}"
    for section in USAGE.split("\n### ")[1:]:
        anchor = section.partition("\n")[0].lower().replace(" ", "-")
        row += section if f"(#{anchor})" in row else ""
    names = {line.split()[0].rstrip(":") for line in lines}
    names |= {line.split()[-1] for line in lines if ": may be " in line}
    assert not names - set(re.findall(r"[\w.-]*\w", row)), (
        f"docs/usage.md lacks these for {command}"
    )
