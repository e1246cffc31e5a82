"""An earlier commit of xvacube, in an environment of its own beside the checkout."""

import subprocess
import sys
from pathlib import Path

from benchmarks.measure import ROOT


def install_commit(commit: str) -> Path:
    """Return a Python that has the commit with its locked libraries, installed on first use."""
    name = _git("rev-parse", "--short=12", f"{commit}^{{commit}}").decode().strip()
    folder = ROOT / ".tools" / f"xvacube-{name}"
    if not (folder / "uv.lock").exists():
        print(f"Installing xvacube {name} into {folder}", file=sys.stderr)
        folder.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-x", "-C", folder], input=_git("archive", name), check=True)
    subprocess.run([sys.executable, "bootstrap.py", "xvacube", "--version"], cwd=folder, check=True)
    return folder / ".venv" / "bin" / "python"


def _git(*words: str) -> bytes:
    return subprocess.run(["git", *words], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
