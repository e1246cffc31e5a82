"""`python -m xvacube` is the `xvacube` command."""

import sys

from xvacube.cli.process import run_process

if __name__ == "__main__":
    sys.exit(run_process())
