"""`python -m xvacube` is the `xvacube` command."""

import sys

from xvacube.cli import main

if __name__ == "__main__":
    sys.exit(main())
