"""Runs the scripts in tests/support/node, which use node-opcua as an independent server and client."""

import fcntl
import os
import shutil
import subprocess
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent / "node"


def node_command(script):
    """The command line for a script. Installs node-opcua on first use."""
    if not (shutil.which("node") and shutil.which("npm")):
        _unavailable("Node.js 20 and npm are not installed")
    with (FOLDER / "package.json").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (FOLDER / "node_modules" / "node-opcua" / "package.json").exists():
            done = subprocess.run(["npm", "install", "--no-audit", "--no-fund"], cwd=FOLDER, capture_output=True)
            if done.returncode:
                _unavailable(f"npm could not install node-opcua: {done.stderr.decode()[-300:]}")
    return ["node", str(FOLDER / script)]


def _unavailable(reason):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
