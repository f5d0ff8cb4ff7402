"""The command line."""

import os


def main() -> None:
    # The matrices are small, and a pool of BLAS threads only fights the worker processes for the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from linewatch.cli.app import run

    run()
