"""Reading the journal, also while a service writes to it."""

import json
import math
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from sqlite3 import Connection
from typing import Any

import numpy as np

from linewatch.alarms import records
from linewatch.alarms.states import Entry
from linewatch.monitor.results import AlarmEvent, Evidence, Scan
from linewatch.site.model import Unit
from linewatch.storage.figures import Figures, Kind
from linewatch.storage.journal.changes import Checkpoint, Cursors, Stream
from linewatch.storage.journal.packing import DOUBLE, FORMATS, Labels, units_in, unpack
from linewatch.storage.journal.schema import DamagedJournalError, explained, open_for_reading


@contextmanager
def read_journal(path: Path) -> Iterator["JournalReader"]:
    """The journal as it stands at this moment. Later commits are not seen."""
    with closing(open_for_reading(path)) as database, explained(path):
        database.execute("BEGIN")
        yield JournalReader(database, path)


class JournalReader:
    def __init__(self, database: Connection, path: Path) -> None:
        self._database = database
        self._path = path
        self._layouts: dict[int | None, Labels] = {None: []}

    def site_name(self) -> str | None:
        name: str | None = self._state("site")
        return name

    def saved(self, name: str) -> bytes | None:
        value: bytes | None = self._state(name)
        return value

    def last_number(self, stream: Stream) -> int:
        return int(self._state(stream) or 0)

    def cursors(self) -> Cursors:
        return {(output, stream): number for output, stream, number in self._database.execute("SELECT * FROM cursors")}

    def checkpoints(self) -> list[Checkpoint]:
        """The newest first, less any whose checksum fails."""
        found = []
        for time, data in self._database.execute("SELECT time, data FROM checkpoints ORDER BY time DESC"):
            try:
                found.append(Checkpoint(time, zlib.decompress(data)))
            except (zlib.error, TypeError):
                continue
        return found

    def span(self) -> tuple[float, float] | None:
        """The times of the first and the last scan."""
        first, last = self._one("SELECT (SELECT min(time) FROM scans), (SELECT max(time) FROM scans)")
        return None if first is None else (first, last)

    def instruments(self, start: float = -math.inf, end: float = math.inf) -> dict[str, Unit]:
        """Every tag scanned in a time range, with the unit that it had last."""
        layouts = self._database.execute(
            "SELECT layout FROM scans WHERE time BETWEEN ? AND ? GROUP BY layout ORDER BY max(time)", (start, end)
        )
        with self._decoding():
            return {tag: unit for (layout,) in layouts for tag, unit in units_in(self._labels(layout)).items()}

    def scans(self, tags: Sequence[str], start: float = -math.inf, end: float = math.inf) -> Iterator[Scan]:
        """Scans with their values in the order of `tags`. A tag that the site did not have then has no reading."""
        columns: dict[int, list[int]] = {}
        rows = self._database.execute("SELECT * FROM scans WHERE time BETWEEN ? AND ? ORDER BY time", (start, end))
        with self._decoding():
            for time, layout, out_of_service, readings in rows:
                if layout not in columns:
                    stored = {label[0]: column for column, label in enumerate(self._labels(layout))}
                    columns[layout] = [stored.get(tag, -1) for tag in tags]
                values = np.append(np.frombuffer(readings, DOUBLE), math.nan)[columns[layout]]
                yield Scan(time, values, frozenset(json.loads(out_of_service) if out_of_service else ()))

    def figures(self, kind: Kind, start: float = -math.inf, end: float = math.inf) -> Iterator[Figures]:
        rows = self._database.execute(
            "SELECT kind, time, layout, data FROM figures WHERE kind = ? AND time BETWEEN ? AND ? ORDER BY time",
            (kind, start, end),
        )
        return (self._figures(*row) for row in rows)

    def last_figures(self, kind: Kind) -> Figures | None:
        row = self._one("SELECT kind, time, layout, data FROM figures WHERE kind = ? ORDER BY time DESC LIMIT 1", kind)
        return None if row is None else self._figures(*row)

    def figures_after(self, number: int, most_rows: int) -> list[tuple[int, Figures]]:
        """Stops at the item that brings the rows to `most_rows`."""
        found = []
        for sequence, *row in self._database.execute("SELECT * FROM figures WHERE sequence > ? ORDER BY 1", (number,)):
            figures = self._figures(*row)
            found.append((sequence, figures))
            most_rows -= len(figures.rows)
            if most_rows <= 0:
                break
        return found

    def entries(self, start: float = -math.inf, end: float = math.inf) -> Iterator[Entry]:
        """The audit trail in time order."""
        return (entry for _, entry in self._entries("time BETWEEN ? AND ? ORDER BY time, sequence", start, end))

    def entries_after(self, number: int, limit: int) -> list[tuple[int, Entry]]:
        return list(self._entries("sequence > ? ORDER BY sequence LIMIT ?", number, limit))

    def entries_before(
        self, number: int | None, limit: int, alarm_id: str | None = None, updates: bool = True
    ) -> list[tuple[int, Entry]]:
        conditions = "sequence < ?1" + ("" if alarm_id is None else " AND id = ?2")
        conditions += "" if updates else " AND event != 'updated'"
        before = math.inf if number is None else float(number)
        return list(self._entries(f"{conditions} ORDER BY sequence DESC LIMIT ?3", before, alarm_id, limit))

    def repeats(self, number: int, event: AlarmEvent) -> int:
        """How many entries before `number` are for this alarm and event, within a millisecond of it."""
        query = (
            "SELECT count(*) FROM alarms INDEXED BY alarms_by_time "
            "WHERE time BETWEEN ?1 - 0.001 AND ?1 + 0.001 AND id = ?2 AND event = ?3 AND sequence < ?4"
        )
        return int(self._one(query, event.time, event.id, event.event, number)[0])

    def evidence(self, alarm_id: str) -> Evidence | None:
        row = self._one("SELECT record FROM evidence WHERE id = ?", alarm_id)
        with self._decoding():
            return None if row is None else records.evidence_from_record(json.loads(row[0]))

    def trend(self, kind: Kind, label: Sequence[str], start: float, end: float, points: int) -> list[tuple[float, Any]]:
        """The history of the one row that has this label."""
        source = f"SELECT time, layout, data FROM figures WHERE kind = '{kind}' AND"
        cells = self._thinned(source, list(label), FORMATS[kind].size, start, end, points)
        with self._decoding():
            return [(time, unpack(kind, [list(label)], cell)[0]) for time, cell in cells]

    def readings(self, tag: str, start: float, end: float, points: int) -> list[tuple[float, float]]:
        source = "SELECT time, layout, readings FROM scans WHERE"
        cells = self._thinned(source, [tag], DOUBLE.itemsize, start, end, points)
        with self._decoding():
            return [(time, float(np.frombuffer(cell, DOUBLE)[0])) for time, cell in cells]

    def _thinned(
        self, source: str, label: list[str], size: int, start: float, end: float, points: int
    ) -> list[tuple[float, bytes]]:
        """Seeks to evenly spaced times, so that a year costs no more than an hour."""
        query = f"{source} time BETWEEN ? AND ? ORDER BY time"
        first, last = self._one(f"{query} LIMIT 1", start, end), self._one(f"{query} DESC LIMIT 1", start, end)
        if first is None:
            return []
        positions: dict[int, int | None] = {}
        cells, reached = [], -math.inf
        for target in np.linspace(first[0], last[0], max(points, 2)).tolist():
            if target <= reached:
                continue
            reached, layout, data = self._one(f"{query} LIMIT 1", target, end)
            if layout not in positions:
                labels = enumerate(self._labels(layout))
                positions[layout] = next((row for row, each in labels if each[: len(label)] == label), None)
            if (position := positions[layout]) is not None:
                cells.append((reached, data[position * size : (position + 1) * size]))
        return cells

    def _entries(self, condition: str, *values: object) -> Iterator[tuple[int, Entry]]:
        rows = self._database.execute(f"SELECT sequence, record FROM alarms WHERE {condition}", values)
        with self._decoding():
            for number, record in rows:
                yield number, records.entry_from_record(json.loads(record))

    def _figures(self, kind: Kind, time: float, layout: int | None, data: bytes) -> Figures:
        with self._decoding():
            return Figures(kind, time, unpack(kind, self._labels(layout), data))

    def _labels(self, layout: int | None) -> Labels:
        if layout not in self._layouts:
            with self._decoding():
                self._layouts[layout] = json.loads(self._one("SELECT labels FROM layouts WHERE id = ?", layout)[0])
        return self._layouts[layout]

    def _state(self, name: str) -> Any:
        row = self._one("SELECT value FROM state WHERE name = ?", name)
        return None if row is None else row[0]

    def _one(self, query: str, *values: object) -> Any:
        return self._database.execute(query, values).fetchone()

    @contextmanager
    def _decoding(self) -> Iterator[None]:
        """SQLite checks its own structure, but not what a row holds."""
        try:
            yield
        except (ValueError, LookupError, TypeError, OverflowError, zlib.error) as error:
            raise DamagedJournalError(f"{self._path} is damaged (a row cannot be read)") from error
