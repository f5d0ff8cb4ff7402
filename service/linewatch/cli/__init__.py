"""The command line."""

import io
import os
import sys


def main() -> None:
    # The matrices are small, and a pool of BLAS threads only fights the worker processes for the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A name that the terminal's code page lacks must not end a command whose work is done.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    from linewatch.cli.app import run

    run()
