"""Kills, cuts and outages of the service, its source and its outputs, against an undisturbed replay."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import figure
from tests.support.agreement import differences
from tests.support.fault_run import fault_run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="11 faults in place of 66")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    faults, hours = (11, 3) if options.quick else (66, 24)
    with TemporaryDirectory() as folder:
        outcome = fault_run(Path(folder), options.seed, faults, 60 * hours)

    print(f"Fault run, seed {options.seed}: {hours} simulated hours with a failed instrument, a leak and a rupture")
    for name, count in sorted(outcome.faults.items()):
        figure(name, count)
    figure("Faults before the last scan was journalled", outcome.faults_in_play, at_least=None if options.quick else 50)
    for name, stored, expected in [
        ("Inventory points", outcome.inventory, outcome.expected_inventory),
        ("Leak, rupture and instrument events", outcome.alarms, outcome.expected_alarms),
    ]:
        figure(f"{name} in the replay", len(expected), at_least=1)
        figure("  missing, extra or different in InfluxDB", len(differences(stored, expected)), at_most=0)
    for feed, numbers in outcome.feeds.items():
        figure(f"Events missing or out of order: {feed}", len(differences(numbers, outcome.audit_trail)), at_most=0)


if __name__ == "__main__":
    main()
