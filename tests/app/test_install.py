"""Installed outside the checkout, with only its declared dependencies, it runs the example."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import xvacube

pytestmark = pytest.mark.slow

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
    for name in SOURCES:
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "uv.lock", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    return copy


def as_wheel(checkout):
    call(*UV, "build", "--wheel", "--python", sys.executable, cwd=checkout)
    return next((checkout / "dist").glob("*.whl"))


def as_git_url(checkout):
    identity = "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    call("git", "init", cwd=checkout)
    call("git", "add", ".", cwd=checkout)
    call("git", *identity, "commit", "--no-gpg-sign", "--no-verify", "-m", "Copy", cwd=checkout)
    return f"git+{checkout.as_uri()}"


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
    assert "Portfolio" in call(program, "run", "--example", "--out", "out", "--direct", cwd=empty)
    (folder,) = (empty / "out").glob("[0-9]*")
    assert xvacube.open_results(folder).xva["cva"].sum() > 0
    call(environment / "bin" / "python", "-c", "import xvacube.flows.risk_run", cwd=empty)
