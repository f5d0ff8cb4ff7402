"""Writing the output files and a recording from the journal."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from linewatch.errors import InputError
from linewatch.monitor.results import Scan, ScanResult
from linewatch.storage.journal.folder import DataFolder
from linewatch.storage.journal.packing import FORMATS
from linewatch.storage.journal.reader import JournalReader, read_journal
from linewatch.storage.output_files import OutputFiles
from linewatch.telemetry.recordings.writing import write_readings
from linewatch.times import iso

RECORDING = "recording.csv"


@dataclass
class Exported:
    scans: int = 0
    alarm_events: int = 0
    span: tuple[float, float] | None = None  # of the scans
    out_of_service: set[str] = field(default_factory=set)


def export(
    data_folder: Path,
    out: Path,
    start: float = -math.inf,
    end: float = math.inf,
    report: Callable[[float], None] = lambda share: None,
) -> Exported:
    """Takes one consistent view of the journal, so the service may go on running. Both ends are included."""
    path = DataFolder(data_folder).journal
    if not path.is_file():
        raise InputError(f"There is no journal in {data_folder}: give --data the folder that `linewatch run` uses.")
    if start > end:
        raise InputError(f"--from {iso(start)} is after --to {iso(end)}: swap them.")
    exported = Exported()
    with read_journal(path) as journal, OutputFiles(out) as files:
        first, last = journal.span() or (math.inf, -math.inf)
        units = journal.instruments(start, end)
        for entry in journal.entries(start, end):
            files.write(ScanResult(entry.event.time, alarms=(entry.event,)))
            exported.alarm_events += 1
        if not units and not exported.alarm_events and (math.isfinite(start) or math.isfinite(end)):
            held = f"it holds {iso(first)} to {iso(last)}" if first <= last else "it holds no scans yet"
            raise InputError(f"The journal has nothing in that range: {held}.")

        def advance(part: int, time: float) -> None:
            since, until = max(start, first), min(end, last)
            report((part + (time - since) / (until - since) if until > since else part) / (len(FORMATS) + 1))

        for part, kind in enumerate(FORMATS):
            for figures in journal.figures(kind, start, end):
                files.write(ScanResult(figures.time, **{kind: figures.rows}))  # type: ignore[arg-type]
                advance(part, figures.time)
        scans = _as_monitored(journal, list(units), start, end, exported)
        exported.scans = write_readings(
            out / RECORDING, units, _reporting(scans, lambda time: advance(len(FORMATS), time))
        )
    return exported


def _as_monitored(
    journal: JournalReader, tags: list[str], start: float, end: float, exported: Exported
) -> Iterator[Scan]:
    """The readings of an instrument out of service are left empty, so that a replay leaves them out too."""
    for scan in journal.scans(tags, start, end):
        for tag in scan.out_of_service.intersection(tags):
            scan.values[tags.index(tag)] = math.nan
            exported.out_of_service.add(tag)
        exported.span = (exported.span[0] if exported.span else scan.time), scan.time
        yield scan


def _reporting(scans: Iterator[Scan], report: Callable[[float], None]) -> Iterator[Scan]:
    for scan in scans:
        report(scan.time)
        yield scan
