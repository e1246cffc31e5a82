"""Installed outside the checkout, with only its declared dependencies, it runs the example."""

import ast
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

import xvacube

ROOT = Path(__file__).resolve().parents[2]
SOURCES = ("app", "data", "flows", "pipeline", "pricing")
UV = (sys.executable, "-m", "uv", "--quiet")


def call(*words, cwd):
    done = subprocess.run(
        list(map(str, words)), cwd=cwd, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def checkout(tmp_path):
    """A copy of the working tree, so that building leaves nothing in the real one."""
    copy = tmp_path / "checkout"
    for name in (*SOURCES, "benchmarks", "tests"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "uv.lock", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    return copy


def as_wheel(checkout):
    """uv builds the sdist, and the wheel from that."""
    call(*UV, "build", "--python", sys.executable, cwd=checkout)
    return next((checkout / "dist").glob("*.whl"))


def as_git_url(checkout):
    identity = "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    call("git", "init", cwd=checkout)
    call("git", "add", ".", cwd=checkout)
    call("git", *identity, "commit", "--no-gpg-sign", "--no-verify", "-m", "Copy", cwd=checkout)
    return f"git+{checkout.as_uri()}"


def imported_modules(file):
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


def test_the_dependencies_are_what_the_source_imports():
    files = [file for name in SOURCES for file in (ROOT / name).rglob("*.py")]
    modules = {module.partition(".")[0] for file in files for module in imported_modules(file)}
    owners = packages_distributions()
    foreign = modules - sys.stdlib_module_names - {"xvacube"}
    imported = {owners.get(module, [module])[0].lower() for module in foreign}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = {re.match(r"[\w.-]+", line)[0].lower() for line in project["dependencies"]}
    assert imported == declared


@pytest.mark.slow
def test_the_wheel_holds_the_source_and_nothing_else(checkout):
    files = [file for name in SOURCES for file in (checkout / name).rglob("*") if file.is_file()]
    names = [file.relative_to(checkout).as_posix().removeprefix("app/") for file in files]
    with zipfile.ZipFile(as_wheel(checkout)) as wheel:
        held = {name for name in wheel.namelist() if ".dist-info/" not in name}
    assert held == {f"xvacube/{name}" for name in names}


@pytest.mark.slow
@pytest.mark.parametrize("package", [as_wheel, as_git_url])
def test_installed_package_runs_the_example(package, checkout, tmp_path):
    environment, empty, pins = tmp_path / "environment", tmp_path / "empty", tmp_path / "pins.txt"
    export = "export", "--frozen", "--no-dev", "--no-hashes", "--no-emit-project"
    call(*UV, *export, "--python", sys.executable, "--output-file", pins, cwd=checkout)
    call(*UV, "venv", "--python", sys.executable, environment, cwd=tmp_path)
    install = "pip", "install", "--python", environment, "--constraints", pins
    call(*UV, *install, package(checkout), cwd=tmp_path)
    shutil.rmtree(checkout)
    empty.mkdir()

    program = environment / "bin" / "xvacube"
    assert "is valid" in call(program, "check", "--example", cwd=empty)
    if package is as_wheel:  # a git URL is built into the same wheel
        quick = "--set", "simulation.paths=32", "--set", "simulation.grid=6M:1Y"
        call(program, "run", "--example", "--out", "out", "--direct", *quick, cwd=empty)
        assert xvacube.open_results(empty / "out").xva["cva"].sum() > 0
        call(environment / "bin" / "python", "-c", "import xvacube.flows.risk_run", cwd=empty)
