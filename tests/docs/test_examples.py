"""Follows each page as its reader would: saves its files, and runs its commands and code."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import xvacube
from tests.app.cli.test_calibrate import write_history
from tests.docs.pages import PAGES, blocks
from xvacube.cli import command_parser, main

# The commands that are only parsed or passed over here, and where their like is run.
ELSEWHERE = {
    "--scheduler": "tests/app/api/test_workers.py",
    "xvacube import-ore": "tests/app/cli/test_import_ore.py",
    "s3://": "tests/pipeline/runs/test_store_faults.py",
    "xvacube schedule": "tests/flows/test_schedule.py",
    "prefect server": "tests/deploy",
    "prefect work": "tests/deploy",
    "prefect deploy": "tests/deploy",
    "export PREFECT": "tests/deploy",
    "local_stack.py": "tests/deploy",
    "docker ": "tests/deploy",
    "pip install": "tests/app/test_install.py",
    "bootstrap.py pytest": ".ci/run",
}
FOLLOWED = [name for name in PAGES if blocks(name) and name != "contributing"]
START_EMPTY = ("README", "first-steps", "cds")
NUMBER = r"-?\d[\d,.]*"


def commands(block):
    return [shlex.join(shlex.split(line, comments=True)) for line in block.text.splitlines()]


@pytest.mark.parametrize("name", FOLLOWED)
def test_every_block_is_a_kind_that_is_tried(name):
    for block in blocks(name):
        assert block.title or block.language in ("sh", "python", "yaml", "mermaid"), block.text


@pytest.mark.parametrize("name", FOLLOWED)
def test_every_command_has_arguments_that_exist(name):
    for line in (line for b in blocks(name) if b.language == "sh" for line in commands(b)):
        if found := re.search(r"(?:xvacube (\S+)|local_stack.py) (.*)", line):
            assert command_parser(found[1] or "schedule").parse_args(shlex.split(found[2]))


def make_quick(book):
    config = book / "run.toml"
    config.write_text(re.sub(r"paths = \d+", 'paths = 32\ngrid = "6M:1Y"', config.read_text()))


@pytest.fixture(scope="module")
def readers_folder(tmp_path_factory):
    """The built-in book on few paths and dates, and its results on two dates."""
    folder = tmp_path_factory.mktemp("reader")
    assert main(["example", str(folder / "book")]) == 0
    make_quick(folder / "book")
    for day in ("2026-06-24", "2026-06-30"):
        xvacube.run(folder / "book", date=day, out=folder / "results")
    return folder


def shell(line):
    """The tests run in the environment that bootstrap.py makes."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    words = shlex.split(line.removeprefix("python3 bootstrap.py "))
    done = subprocess.run(
        words, env=os.environ | {"PATH": path}, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, f"{line}\n{done.stderr}"
    return done.stdout


def save(block):
    name, _, continued = block.title.partition(", ")
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    with Path(name).open("a" if continued else "w", encoding="utf-8") as file:
        file.write(block.text)


def assert_shown(shown, printed):
    """The same words, and the same figures but for the last digit, which a processor may move."""
    shown, printed = (re.sub(r"-{3,}", "", text).split() for text in (shown, printed))
    for theirs, own in zip(shown, printed[: len(shown)], strict=True):
        if re.fullmatch(NUMBER, theirs):
            numbers = [float(word.replace(",", "")) for word in (theirs, own)]
            assert abs(numbers[0] - numbers[1]) <= 1, f"{theirs} is now {own}"
        else:
            assert theirs == own


@pytest.mark.slow
@pytest.mark.parametrize("name", FOLLOWED)
def test_a_reader_can_follow_the_page(name, request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, printed = {"xvacube": xvacube, "__name__": __name__}, ""
    if name not in START_EMPTY:
        shutil.copytree(request.getfixturevalue("readers_folder"), tmp_path, dirs_exist_ok=True)
    for block in blocks(name):
        if block.title == "output":
            assert_shown(block.text, printed)
        elif block.title:
            save(block)
        elif block.language == "python":
            exec(block.text, names)
        elif block.language == "sh":
            for line in commands(block):
                if "xvacube calibrate" in line:
                    write_history(tmp_path / shlex.split(line)[2], 40)
                if not any(words in line for words in ELSEWHERE):
                    printed = shell(line)
                if line == "xvacube example book":
                    make_quick(tmp_path / "book")
    if name not in START_EMPTY:
        assert xvacube.check("book").trades
