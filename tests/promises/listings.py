"""Compares what the product offers with a listing of what it has promised.

A listing has a heading for each function, class or command, and under it an indented line for
each thing that users may rely on.
"""

from pathlib import Path

USAGE = (Path(__file__).parents[2] / "docs" / "usage.md").read_text(encoding="utf-8")


def read_listing(name):
    listing = {}
    for line in Path(__file__).with_name(name).read_text(encoding="utf-8").splitlines():
        if line.startswith(" "):
            listing[next(reversed(listing))].append(line.strip())
        elif line and not line.startswith("#"):
            listing[line] = []
    return listing


def assert_kept(promised, offered):
    """What was required may have become optional."""
    kept = {
        heading: [*own, *(f"{line.partition(' = ')[0]}, required" for line in own)]
        for heading, own in offered.items()
    }
    lost = _only_in(promised, kept)
    assert not lost, (
        f"This breaks a promise to users. Removed or changed:\n{lost}\n"
        "Put it back as it was. Do not edit the listing."
    )


def assert_listed(promised, offered, name):
    new = _only_in(offered, promised)
    assert not new, (
        f"New, and a promise for ever once it is released:\n{new}\n"
        f"Add it to tests/promises/{name} and the manual, or make it private. "
        "It must be optional, or it breaks what users have written."
    )


def usage_row(*starts):
    """The row of a table in usage.md that starts with one of these; empty if there is none."""
    openings = tuple(f"| `{start}" for start in starts)
    return next((line for line in USAGE.splitlines() if line.startswith(openings)), "")


def _only_in(first, second):
    lines = [f"  {heading}" for heading in first if heading not in second]
    for heading, own in first.items():
        lines += [f"  {heading}: {line}" for line in own if line not in second.get(heading, ())]
    return "\n".join(lines)
