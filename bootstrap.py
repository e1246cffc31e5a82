#!/usr/bin/env python3
"""Run a command in this project's locked environment, which is set up on first use.

    python3 bootstrap.py xvacube run --example --out results
    python3 bootstrap.py pytest

It needs only Python 3.11 or later with pip. It installs uv into .tools/ and the project into
.venv/, both beside this file, and changes nothing in the system's Python. The tools of
development are installed only for a command other than xvacube.
"""

import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
UV_VERSION = "0.13.15"
OLDEST_PYTHON = (3, 11)
WINDOWS = os.name == "nt"


def python_with_pip(scratch: Path) -> str:
    """This Python if it has pip, else that of a new virtual environment, which gets its own."""
    if importlib.util.find_spec("pip"):
        return sys.executable
    venv.create(scratch, with_pip=True, symlinks=not WINDOWS)
    return str(scratch / ("Scripts" if WINDOWS else "bin") / "python")


def private_uv() -> Path:
    """Install uv once. pip allows --target even where the system's Python is externally managed."""
    uv = ROOT / ".tools" / f"uv-{UV_VERSION}" / ("uv.exe" if WINDOWS else "uv")
    if uv.exists():
        return uv
    print(f"Installing uv {UV_VERSION} into {uv.parent}", file=sys.stderr)
    uv.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=uv.parent) as scratch:
        target = Path(scratch) / "target"
        pip = [python_with_pip(Path(scratch) / "venv"), "-m", "pip"]
        overrides = {
            "PIP_USER": "0",
            "PIP_REQUIRE_VIRTUALENV": "0",
            "PIP_ROOT_USER_ACTION": "ignore",
        }
        install = ["install", "--quiet", "--target", str(target), f"uv=={UV_VERSION}"]
        subprocess.run([*pip, *install], env={**os.environ, **overrides}, check=True)
        shutil.move(next(path for path in target.glob(f"*/{uv.name}") if path.is_file()), uv)
    return uv


def main() -> None:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("xvacube needs Python 3.11 or later")
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    try:
        uv = private_uv()
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"uv could not be installed: {error}")
    os.environ.pop("VIRTUAL_ENV", None)
    options = ["--locked", "--project", str(ROOT), "--python", sys.executable]
    if sys.argv[1] == "xvacube":
        options.append("--no-dev")
    command = [str(uv), "run", *options, *sys.argv[1:]]
    if WINDOWS:
        sys.exit(subprocess.call(command))
    os.execv(uv, command)


if __name__ == "__main__":
    main()
