"""What one connection brings: its batches in order, each after the history that it shows to be missing."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from linewatch.telemetry.live.history import History
from linewatch.telemetry.live.session import Session
from linewatch.telemetry.live.subscription import Subscription
from linewatch.telemetry.live.tags import Tags
from linewatch.telemetry.notices import log
from linewatch.telemetry.timing.batches import Batch, Sample
from linewatch.telemetry.timing.gaps import Gap
from linewatch.telemetry.timing.stream import Stream
from linewatch.times import iso

MOST_WAITING = 500_000  # samples; beyond this the server is left to queue them
SCANS_TO_LEARN_PAUSES = 40


@dataclass
class Counts:
    samples: int = 0
    dropped: int = 0
    backfilled: int = 0
    reconnections: int = 0


@dataclass
class Intake:
    session: Session
    subscription: Subscription
    tags: Tags
    stream: Stream
    counts: Counts
    scan_ms: int
    longest_backfill_ms: int
    progressed: Callable[[], Awaitable[None]]  # closes scans, and returns when there is room for more

    def __post_init__(self) -> None:
        self._batches: asyncio.Queue[Batch] = asyncio.Queue()
        self._waiting = 0
        self._room = asyncio.Event()

    async def receive(self) -> None:
        """Goes on while history is read, so that the server's queues do not overflow meanwhile."""
        while True:
            batch = await self.subscription.next_batch()
            self.tags.check_types(self.subscription.not_numbers)
            self.counts.samples += len(batch.initial) + len(batch.changes)
            self.counts.dropped += len(batch.lost)
            self._batches.put_nowait(batch)
            self._waiting += _weight(batch)
            while self._waiting > MOST_WAITING:
                self._room.clear()
                await self._room.wait()

    async def digest(self) -> None:
        while True:
            batch = await self._batches.get()
            if gap := self.stream.gap_before(batch):
                await self._fill(gap)
                self.stream.end_gap(gap, batch)
            self.stream.take(batch)
            self._waiting -= _weight(batch)
            self._room.set()
            await self.progressed()

    async def _fill(self, gap: Gap) -> None:
        stream, offset = self.stream, self.stream.offset
        history = History(self.session, self.tags.nodes)
        start = max(gap.start + 1, gap.end - self.longest_backfill_ms)
        columns = await history.holding(list(gap.spans), start - offset, gap.end - offset)
        stream.leave_unfilled(gap, gap.spans.keys() - set(columns), "it keeps no history of them")
        if not columns:
            return
        if start > gap.start + 1:
            too_old = Gap({column: (gap.spans[column][0], start) for column in columns})
            stream.leave_unfilled(too_old, columns, "that is longer ago than `source.longest_backfill`")
        elif not stream.has_past:
            start -= SCANS_TO_LEARN_PAUSES * self.scan_ms
        history.failed.clear()
        before = self.counts.backfilled
        async for begins, samples in history.stretches(columns, start - offset, gap.end - offset, self.scan_ms):
            if failed := history.failed.intersection(columns):
                rest = Gap({column: (max(gap.start, begins + offset - 1), gap.spans[column][1]) for column in failed})
                stream.leave_unfilled(rest, failed, "their history could not be read")
                columns = [column for column in columns if column not in failed]
            if offset:
                samples = [Sample(time + offset, column, reading) for time, column, reading in samples]
            stream.fill(gap, samples)
            self.counts.backfilled += sum(sample.time > gap.start for sample in samples)
            await self.progressed()
        span = iso(gap.start // 1000), iso(gap.end // 1000)
        log.info("Read %d samples of history, from %s to %s.", self.counts.backfilled - before, *span)


def _weight(batch: Batch) -> int:
    return 10 + len(batch.initial) + len(batch.changes)
