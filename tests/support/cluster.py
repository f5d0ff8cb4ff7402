"""A real Dask scheduler and workers on loopback, each a process of its own."""

import json
import subprocess
import sys
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from tests.support.waiting import PATIENCE, until


@dataclass
class Cluster:
    address: str
    workers: list[subprocess.Popen]


@contextmanager
def running_cluster(folder, workers=2):
    """Workers have no nanny, so one that is killed stays dead."""
    import distributed

    contact, processes = folder / "scheduler.json", []

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *map(str, arguments), "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", contact]
        with (folder / f"dask-{len(processes)}.log").open("w") as log:
            processes.append(subprocess.Popen(command, cwd=folder, stdout=log, stderr=log))

    try:
        start("scheduler", "--port", 0)
        for _ in range(workers):
            start("worker", "--nthreads", 1, "--no-nanny", "--local-directory", folder)
        address = until(lambda: _address(contact))
        with distributed.Client(address, timeout=PATIENCE, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=PATIENCE)
        yield Cluster(address, processes[1:])
    finally:
        for process in processes:
            process.kill()
            process.wait()


def _address(contact):
    with suppress(FileNotFoundError, ValueError):
        return json.loads(contact.read_text())["address"]
