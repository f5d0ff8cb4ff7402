"""Writing to the journal. One thread at a time may use a writer."""

import json
import zlib
from pathlib import Path

from linewatch.alarms import records
from linewatch.alarms.states import Entry
from linewatch.monitor.results import Scan
from linewatch.site.model import Site
from linewatch.site.settings.storage import StorageSettings
from linewatch.storage.figures import Figures
from linewatch.storage.journal import retention
from linewatch.storage.journal.changes import Changes, Checkpoint, Cursors
from linewatch.storage.journal.packing import DOUBLE, Labels, instrument_labels, pack
from linewatch.storage.journal.schema import explained, open_for_writing, transaction

CHECKPOINTS_KEPT = 2  # so that there is another if one is damaged


class JournalWriter:
    """Its methods raise `DamagedJournalError` or `JournalUnavailableError`, and then have changed nothing."""

    def __init__(self, path: Path, site: Site) -> None:
        self.path = path
        self._site = site
        self._database = open_for_writing(path)
        self._instruments = json.dumps(instrument_labels(site))

    def commit(self, changes: Changes) -> None:
        """Stores all of the changes or none, and returns once they are on the disk."""
        with explained(self.path), transaction(self._database):
            if changes.scans:
                self._add_scans(changes.scans)
            if changes.figures:
                self._add_figures(changes.figures)
            if changes.entries:
                self._add_entries(changes.entries)
            for name, value in changes.state.items():
                self._set(name, value)
            if changes.checkpoint is not None:
                self._add_checkpoint(changes.checkpoint)
            self._database.executemany(
                "REPLACE INTO cursors VALUES (?, ?, ?)", [(*key, number) for key, number in changes.cursors.items()]
            )

    def prune(self, settings: StorageSettings, cursors: Cursors, now: float) -> retention.Pruned:
        """Deletes a short stretch of what is past keeping. `cursors` are those of the outputs in use."""
        with explained(self.path):
            with transaction(self._database):
                pruned = retention.prune(self._database, settings, cursors, now)
            retention.give_back_space(self._database)
        return pruned

    def close(self) -> None:
        self._database.close()

    def _add_scans(self, scans: list[Scan]) -> None:
        layout = self._layout(self._instruments)
        rows = [
            (
                scan.time,
                layout,
                json.dumps(sorted(scan.out_of_service)) if scan.out_of_service else None,
                scan.values.astype(DOUBLE).tobytes(),
            )
            for scan in scans
        ]
        self._database.executemany("REPLACE INTO scans VALUES (?, ?, ?, ?)", rows)
        self._set("site", self._site.name)

    def _add_figures(self, numbered: list[tuple[int, Figures]]) -> None:
        known: dict[str, tuple[Labels | None, int | None]] = {}
        for number, figures in numbered:
            labels, data = pack(figures)
            if figures.kind not in known or known[figures.kind][0] != labels:
                known[figures.kind] = labels, None if labels is None else self._layout(json.dumps(labels))
            row = (number, figures.kind, figures.time, known[figures.kind][1], data)
            self._database.execute("REPLACE INTO figures VALUES (?, ?, ?, ?, ?)", row)
        self._set("figures", numbered[-1][0])

    def _add_entries(self, numbered: list[tuple[int, Entry]]) -> None:
        rows = [
            (
                number,
                entry.event.time,
                entry.event.id,
                entry.event.event,
                records.to_json(records.entry_to_record(entry)),
            )
            for number, entry in numbered
        ]
        self._database.executemany("REPLACE INTO alarms VALUES (?, ?, ?, ?, ?)", rows)
        newest = {
            entry.event.id: (entry.event.time, entry.event.evidence) for _, entry in numbered if entry.event.evidence
        }
        for alarm_id, (time, evidence) in newest.items():
            record = records.to_json(records.evidence_to_record(evidence))
            self._database.execute("REPLACE INTO evidence VALUES (?, ?, ?)", (alarm_id, time, record))
        self._set("alarms", numbered[-1][0])

    def _add_checkpoint(self, checkpoint: Checkpoint) -> None:
        # Level 0 compresses nothing, and is here for zlib's checksum.
        self._database.execute(
            "REPLACE INTO checkpoints VALUES (?, ?)", (checkpoint.time, zlib.compress(checkpoint.data, 0))
        )
        self._database.execute(
            "DELETE FROM checkpoints WHERE time NOT IN (SELECT time FROM checkpoints ORDER BY time DESC LIMIT ?)",
            (CHECKPOINTS_KEPT,),
        )

    def _layout(self, labels: str) -> int:
        self._database.execute("INSERT OR IGNORE INTO layouts (labels) VALUES (?)", (labels,))
        return int(self._database.execute("SELECT id FROM layouts WHERE labels = ?", (labels,)).fetchone()[0])

    def _set(self, name: str, value: bytes | str | int) -> None:
        self._database.execute("REPLACE INTO state VALUES (?, ?)", (name, value))
