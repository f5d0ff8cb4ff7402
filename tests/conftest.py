"""Fixtures for every test."""

import os
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from linewatch.cli.app import run

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Property tests try the same examples on every run, and a busy machine does not fail them.
settings.register_profile(
    "repeatable", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("repeatable")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def linewatch(capsys):
    """Runs a command line in this process."""

    def call(*arguments):
        with pytest.raises(SystemExit) as ending:
            run([str(argument) for argument in arguments])
        return Outcome(ending.value.code or 0, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def shared(pytestconfig) -> Path:
    """The folder of third parties' data beside the checkout."""
    folder = pytestconfig.rootpath.parent / "shared"
    if not (folder / "reference").is_dir():
        pytest.skip("the third-party data is not beside the checkout")
    return folder
