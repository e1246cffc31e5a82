"""ORE's own virtual environment, kept apart from xvacube's."""

import subprocess
import sys
from pathlib import Path

VERSION = "1.8.17"
FOLDER = Path(__file__).resolve().parents[2] / ".tools" / f"ore-{VERSION}"


def install_ore() -> Path:
    """Return a Python that has ORE, which is installed on first use."""
    python = FOLDER / "bin" / "python"
    uv = [sys.executable, "-m", "uv", "--quiet", "--no-config"]
    if not python.exists():
        print(f"Installing ORE {VERSION} into {FOLDER}", file=sys.stderr)
        subprocess.run([*uv, "venv", "--python", sys.executable, FOLDER], check=True)
    requirement = f"open-source-risk-engine=={VERSION}.*"
    subprocess.run([*uv, "pip", "install", "--python", python, requirement], check=True)
    return python
