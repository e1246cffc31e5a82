"""Test with every dependency, and those of the extras, at its lower bound.

    python3 .ci/lowest.py               # the tests in TESTS
    python3 .ci/lowest.py tests/data    # any other arguments for pytest

Each `NAME>=VERSION` is installed as `NAME==VERSION`, so a bound that another dependency rules out
fails to install; uv's `lowest-direct` would take a higher version in silence. All else is as new as
it could be when uv.lock was last updated, so a release elsewhere cannot break this check.
The environment is .tools/lowest. Neither .venv nor uv.lock is changed.
"""

import os
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
from datetime import datetime, timedelta
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
HOME = ROOT / ".tools" / "lowest"
TOOLS = ("hypothesis", "moto[server]", "playwright", "psutil", "pytest", "pytest-xdist")

# The tests that use each dependency. A new dependency needs a place here.
TESTS = {
    "dask distributed threadpoolctl": ["tests/app/api/test_workers.py"],
    "fsspec s3fs": ["tests/pipeline/runs/test_store_faults.py::test_a_book_and_its_results_on_s3"],
    "google-crc32c numcodecs xarray zarr": [
        "tests/data/results/test_cube_store.py",
        "tests/app/api/test_run.py",
    ],
    "httpx prefect": ["tests/flows/test_risk_run.py", "tests/flows/test_schedule.py"],
    "numba numpy scipy": [
        "tests/pipeline/stages/test_swap_book.py",
        "tests/pricing/cds/test_contagion.py",
    ],
    "openpyxl pandas pydantic": ["tests/data/test_file_forms.py", "tests/data/test_book.py"],
    "plotly": ["tests/pipeline/report/test_report_page.py"],
    "pyarrow xlsxwriter": ["tests/app/api/test_report.py"],
    "QuantLib": ["tests/pricing/dates"],
    "rich": ["tests/app/api/test_progress.py"],
    "tomlkit": ["tests/app/cli/test_calibrate.py"],
}


def lower_bounds() -> dict[str, str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    bounds = {}
    for requirements in (project["dependencies"], *project["optional-dependencies"].values()):
        for requirement in requirements:
            match = re.fullmatch(r"([\w.-]+)>=([\d.]+)(,.*)?", requirement)
            if not match:
                sys.exit(f"pyproject.toml: write {requirement} as NAME>=VERSION")
            bounds[match[1]] = match[2]
    return bounds


def lock_time() -> datetime:
    """Just after the upload of the newest file in uv.lock."""
    uploads = re.findall(r'upload-time = "(.+?)"', (ROOT / "uv.lock").read_text(encoding="utf-8"))
    return max(map(datetime.fromisoformat, uploads)) + timedelta(seconds=1)


def install(bounds: dict[str, str]) -> Path:
    """Make the environment anew, and give its Python."""
    uv, python = runpy.run_path(str(ROOT / "bootstrap.py"))["private_uv"](), HOME / "bin" / "python"
    shutil.rmtree(HOME, ignore_errors=True)
    subprocess.run([uv, "venv", "--quiet", "--python", sys.executable, HOME], check=True)
    options = ["--quiet", "--python", python, "--exclude-newer", lock_time().isoformat()]
    pins = [f"{name}=={version}" for name, version in bounds.items()]
    # A wheel made from the sdist leaves build/ alone, whose tree of links .venv runs from.
    subprocess.run([uv, "build", *options, "--out-dir", HOME / "dist"], check=True)
    wheel = next((HOME / "dist").glob("*.whl"))
    subprocess.run([uv, "pip", "install", *options, *pins, *TOOLS, wheel], check=True)
    return python


def main() -> None:
    bounds = lower_bounds()
    if unmatched := set(bounds) ^ {name for names in TESTS for name in names.split()}:
        sys.exit(f"TESTS and pyproject.toml differ in {', '.join(sorted(unmatched))}")
    os.chdir(ROOT)
    try:
        python = install(bounds)
    except subprocess.CalledProcessError:
        sys.exit("xvacube could not be installed with the lower bounds in pyproject.toml")
    chosen = sys.argv[1:] or [test for tests in TESTS.values() for test in tests]
    # Two versions of numba would overwrite each other's kernels in a shared cache.
    os.environ["NUMBA_CACHE_DIR"] = str(HOME / "numba")
    os.execv(python, [python, "-m", "pytest", "-p", "no:cacheprovider", *chosen])


if __name__ == "__main__":
    main()
