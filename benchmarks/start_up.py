"""How long `linewatch --help` takes, and a second start of `linewatch run`."""

import argparse
import statistics
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import figure
from linewatch.telemetry.recordings.writing import write_recording
from tests.support.incident import incident
from tests.support.influx import free_port
from tests.support.results import SINGLE, SINGLE_FILE
from tests.support.service import Outputs, Player, RunningService, finish


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    repeats = 1 if parser.parse_args().quick else 5
    print(f"Start-up, from the launch of the process; medians of {repeats}")
    figure("linewatch --help", statistics.median(_help() for _ in range(repeats)), "s", at_most=0.3)
    with TemporaryDirectory() as name, Outputs(folder := Path(name)) as outputs:
        write_recording(folder / "incident.csv", SINGLE, incident(minutes=600, leak_from=500))
        every_output = f"{outputs.tables}[feeds.opcua]\nport = {free_port()}\n"
        with Player(SINGLE_FILE, folder / "incident.csv", speed=20) as player:
            for label, tables in ("console only", ""), ("InfluxDB and all three feeds", every_output):
                with RunningService(folder, SINGLE_FILE, player.url, tables) as service:
                    _first_scan(service)
                    ready, scanning = zip(*(_restart(service) for _ in range(repeats)), strict=True)
                figure(f"run after SIGKILL, {label}: ready", statistics.median(ready), "s", at_most=5)
                figure("  first new scan monitored", statistics.median(scanning), "s")


def _help() -> float:
    began = time.monotonic()
    finish("--help")
    return time.monotonic() - began


def _restart(service: RunningService) -> tuple[float, float]:
    service.stop()
    began = time.monotonic()
    service.start().ready()
    ready = time.monotonic() - began
    _first_scan(service)
    return ready, time.monotonic() - began


def _first_scan(service: RunningService) -> None:
    service.wait(lambda: service.metrics()["scans_total"])


if __name__ == "__main__":
    main()
