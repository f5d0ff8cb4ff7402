"""Programs from the system that tests run against."""

import os
import shutil

import pytest


def require(name: str) -> str:
    """The program's path. Without it a test is skipped, but in CI it fails."""
    found = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    if found is None:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up(f"{name} is not installed")
    return found
