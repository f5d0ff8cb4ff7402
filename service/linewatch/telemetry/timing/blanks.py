"""Marking tags as unknown for a time, and giving back their values to those that turn out not to have changed."""

import math
from collections.abc import Iterable

from linewatch.telemetry.alignment.streaming import Aligner
from linewatch.telemetry.timing.batches import Sample


class Blanks:
    """Stands before the aligner, and remembers each tag's latest sample."""

    def __init__(self, aligner: Aligner) -> None:
        self.latest: dict[int, Sample] = {}
        self.restore_at = math.inf
        self._aligner = aligner
        self._blanked: dict[int, int] = {}  # by column, since when

    def add(self, sample: Sample) -> None:
        time, column, reading = sample
        self._aligner.add(column, time, reading)
        if column not in self.latest or time >= self.latest[column].time:
            self.latest[column] = sample
        if column in self._blanked and time >= self._blanked[column]:
            del self._blanked[column]

    def blank(self, columns: Iterable[int], time: int, restore_at: float = math.inf) -> None:
        for column in columns:
            if self._blanked.setdefault(column, time) == time:
                self._aligner.add(column, time, math.nan)
        self.restore_at = restore_at

    def restore(self, time: int | None = None) -> None:
        """From this time on, or else as early as scans are still open."""
        for column in self._blanked.keys() & self.latest.keys():
            since = self._blanked.pop(column)
            self._aligner.add(column, max(since, time or since), self.latest[column].reading)
        self.restore_at = math.inf
