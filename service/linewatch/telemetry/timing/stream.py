"""One server's samples on their way into the aligner: what is missing from them, and how far they are complete."""

import math
from collections import deque
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from statistics import median_low

from linewatch.telemetry.alignment.holes import HoleFinder
from linewatch.telemetry.alignment.streaming import Aligner
from linewatch.telemetry.notices import Reporter
from linewatch.telemetry.timing.batches import NEAR_MS, Batch, Sample, not_ahead
from linewatch.telemetry.timing.clock import SourceClock, leap_of
from linewatch.telemetry.timing.start import find_start
from linewatch.times import DAY, HOUR, MINUTE

_QUIET_BEFORE_TRUSTING_THE_CLOCK = 2.0
_LATE_BATCHES_FOR_A_NOTICE = 20  # of the last hundred batches that had changes


@dataclass(frozen=True)
class Rules:
    scan_ms: int
    lateness: float
    longest_silence: float | None = None
    by_our_clock: bool = False  # set where several servers must agree on the time


@dataclass(frozen=True)
class Gap:
    """By column, the times between which samples may be missing. There is a sample at the second."""

    spans: Mapping[int, tuple[int, int]]

    @property
    def start(self) -> int:
        return min(start for start, _ in self.spans.values())

    @property
    def end(self) -> int:
        return max(end for _, end in self.spans.values())


class Stream:
    def __init__(
        self, columns: Collection[int], aligner: Aligner, rules: Rules, report: Reporter, offset: int = 0
    ) -> None:
        self.clock: SourceClock | None = None
        self.start = 0  # of its time, once it has a clock
        self.complete_through: int | None = None  # no sample up to this time is still expected
        self.heard_at: float | None = None  # when there was last news, by the monotonic clock
        self._columns, self._aligner, self._rules, self._report, self._offset = columns, aligner, rules, report, offset
        self._holes = HoleFinder(rules.scan_ms)
        self._before_start: list[Batch] = []
        self._marks: deque[tuple[float, int]] = deque()  # when each frontier was reached
        self._latest: dict[int, Sample] = {}
        self._initial_stamps: dict[int, int] = {}
        self._blanked: set[int] = set()
        self._blanked_at, self._restore_at = 0, math.inf
        self._vouched = -math.inf  # by the wall clock, with no sample to show for it
        self._late: deque[bool] = deque(maxlen=100)

    @property
    def offset(self) -> int:
        return self._offset if self.clock is None else self.clock.offset

    @property
    def has_past(self) -> bool:
        """Whether it knows how often samples come."""
        return bool(self._latest)

    @property
    def longest_silence(self) -> float:
        if self._rules.longest_silence is not None:
            return self._rules.longest_silence
        if self.clock is None or not self.clock.pace.known:
            return max(MINUTE, 3 * self._rules.scan_ms / 1000)
        if self._holes.regular or not self.clock.pace.live:
            return max(MINUTE, 10 * self.clock.pace.usual_pause)
        return HOUR

    def is_silent(self, now: float) -> bool:
        return self.heard_at is not None and now - self.heard_at > self.longest_silence

    def resume(self, through: int) -> None:
        """Follows on from an earlier run."""
        self.clock = SourceClock(through, self._rules.scan_ms, self._report, self._offset)
        self.start, self.complete_through = through + 1, through

    def begin_at(self, stamp: int) -> None:
        """Follows on from an earlier run that was killed before its first scan."""
        self.resume(stamp + self._offset - 1)

    def reconnect(self) -> None:
        self._marks.clear()
        self._before_start.clear()
        if self.clock is not None:
            self.clock.reconnect()

    def gap_before(self, batch: Batch) -> Gap | None:
        """What history should be asked for before the batch is taken."""
        clock, through = self.clock, self.complete_through
        if clock is None or through is None or not (batch.initial or batch.lost):
            return None
        if not clock.pace.known:
            self._check_offset(clock, batch)
        ends = {column: time for time, column, _ in batch.initial if self._initial_stamps.get(column) != time}
        ends = {
            column: time + clock.offset
            for column, time in (ends | dict(batch.lost)).items()
            if time + clock.offset > max(through, clock.newest(column)) and column not in clock.astray
        }
        if not ends:
            return None
        others = [time + clock.offset for time, column, _ in batch.initial if column not in ends]
        credible = not_ahead([*ends.values(), *others], batch.server_clock + clock.offset)
        limit = min(max(credible), median_low(ends.values()) + DAY * 1000, clock.reach(batch.received))
        spans = {column: (max(through, clock.newest(column)), end) for column, end in ends.items() if end <= limit}
        return Gap(spans) if spans else None

    def fill(self, gap: Gap, samples: list[Sample]) -> None:
        """Takes a stretch of history, in order and on the clock's time."""
        if samples:
            self._recall(gap, samples)
            self._complete(min(samples[-1].time, gap.end - 1))

    def _recall(self, gap: Gap, samples: list[Sample]) -> None:
        assert self.clock is not None
        if samples and not self.has_past and samples[0].time > gap.start + 2 * self._rules.scan_ms:
            # History that begins within the gap, as after a restart of the server, says nothing of the time before.
            self.leave_unfilled(Gap(dict.fromkeys(gap.spans, (gap.start, samples[0].time))), gap.spans, "it has none")
        self.clock.recall(samples)
        self._place(samples, away=True)

    def _complete(self, time: int) -> None:
        self.complete_through = max(time, self.complete_through or time)

    def leave_unfilled(self, gap: Gap, columns: Iterable[int], cause: str) -> None:
        """Marks what history does not have, unless no sample need have been missed in so short a time."""
        pause = self._holes.usual_pause_ms
        spans = {column: gap.spans[column] for column in columns if gap.spans[column][1] - gap.spans[column][0] > pause}
        for column, (start, _) in spans.items():
            self._aligner.add(column, start + 1, math.nan)
        if spans:
            self._report.gap(Gap(spans).start, Gap(spans).end, len(spans), cause)

    def end_gap(self, gap: Gap, batch: Batch) -> None:
        firsts = [
            Sample(time + self.offset, column, reading) for time, column, reading in batch.initial + batch.changes
        ]
        self._recall(gap, sorted(each for each in firsts if each.time == gap.spans.get(each.column, (0, None))[1]))
        self._restore(gap.end)

    def take(self, batch: Batch) -> None:
        if self.heard_at is None or (batch.changes and self.clock is None):
            self.heard_at = batch.received
        if self.clock is None:
            self._begin(batch)
            return
        clock, late_before = self.clock, self._aligner.late
        before = clock.frontier
        samples = clock.take(batch)
        self._initial_stamps |= {column: time for time, column, _ in batch.initial}
        self._place(samples)
        if batch.changes and clock.repeating is None and (clock.frontier > before or clock.pace.live):
            self.heard_at = batch.received
        if batch.changes:
            self._note_lateness(self._aligner.late > late_before)
        self._follow_the_wall_clock(clock, batch)
        if self._blanked and self._restore_at == math.inf and clock.frontier > before:
            self._restore(clock.frontier)

        if not self._marks or clock.frontier > self._marks[-1][1]:
            self._marks.append((batch.received, clock.frontier))
        while self._marks and self._marks[0][0] + self._rules.lateness <= batch.asked:
            self._complete(self._marks.popleft()[1])

    def drop(self, columns: Iterable[int]) -> None:
        """Tags that the server does not give have no reading from the next scan on."""
        if self.clock is not None:
            for column in columns:
                self._latest.pop(column, None)
                self._aligner.add(column, self.clock.frontier + 1, math.nan)

    def leave_behind(self, through: int) -> None:
        """Scans up to this time are closing. If they go beyond this server's samples, they must not hold its values."""
        if self.clock is not None and through > self.clock.frontier:
            self._blank_from(self.clock.frontier + 1)
            self._complete(through)

    def _blank_from(self, time: int) -> None:
        if len(self._blanked) < len(self._columns):
            self._blank(time, math.inf)

    def _begin(self, batch: Batch) -> None:
        self._before_start = [each for each in self._before_start if each.initial or each.changes] + [batch]
        start = find_start(self._before_start, leap_of(self._rules.scan_ms))
        if start is None:
            return
        self._offset = 0
        wrong_clock = abs(batch.wall - batch.server_clock) > NEAR_MS / 2 and abs(start - batch.server_clock) <= NEAR_MS
        if wrong_clock and self._rules.by_our_clock:
            self._offset = round(batch.wall - batch.server_clock, -3)
            self._report.wrong_clock(self._offset)
        self.resume(start + self._offset - 1)
        batches, self._before_start = self._before_start, []
        for each in batches:
            self.take(each)

    def _check_offset(self, clock: SourceClock, batch: Batch) -> None:
        """An earlier run corrected the source's clock, which may have been put right since."""
        if clock.offset:
            right = any(abs(sample.time - batch.wall) <= NEAR_MS / 10 for sample in batch.initial if sample.good)
            if right and batch.wall >= clock.frontier:
                clock.offset = 0
            else:
                self._report.wrong_clock(clock.offset)

    def _follow_the_wall_clock(self, clock: SourceClock, batch: Batch) -> None:
        """A value that does not change is not sent, so on a live server time passes without samples."""
        assert self.heard_at is not None
        present = batch.server_clock + clock.offset
        if not clock.pace.known and batch.received - self.heard_at >= _QUIET_BEFORE_TRUSTING_THE_CLOCK:
            recent = (self._rules.longest_silence or HOUR) * 1000
            if -NEAR_MS <= present - clock.frontier <= max(recent, NEAR_MS):
                clock.pace.observe(present, batch.received, current=True)
        if clock.pace.live and not clock.in_doubt and clock.repeating is None:
            if self.is_silent(batch.received):
                self._blank_from(clock.frontier + 1)
            else:
                self._vouched = clock.pace.assured(batch.received)
                clock.pass_to(self._vouched)

    def _place(self, samples: list[Sample], away: bool = False) -> None:
        add, latest, moment = self._aligner.add, self._latest, None
        for sample in samples:
            time, column, reading = sample
            if time != moment:
                moment = time
                self._pass(time, away)
            add(column, time, reading)
            if column not in latest or time >= latest[column].time:
                latest[column] = sample
            if self._blanked and time >= self._blanked_at:
                self._blanked.discard(column)
        if moment is not None and moment >= self._restore_at:
            self._restore(moment)

    def _pass(self, time: int, away: bool) -> None:
        if time > self._restore_at:
            self._restore(round(self._restore_at))
        hole = self._holes.passing(time, away=away)
        if hole is not None and time > self._vouched + NEAR_MS / 10 + self._rules.scan_ms:
            closed = self._aligner.next_scan_ms
            if closed is None or hole.end > closed:
                start = round(max(hole.start, self._vouched + 1))
                if any(sample.good for sample in self._latest.values()):
                    cause = "its history has none" if away else "it sent none"
                    self._report.gap(start, time, len(self._columns), cause)
                self._blank(start, hole.restored)

    def _blank(self, time: int, restore_at: float) -> None:
        for column in self._columns:
            self._aligner.add(column, time, math.nan)
        self._blanked, self._blanked_at, self._restore_at = set(self._columns), time, restore_at

    def _restore(self, time: int) -> None:
        """Tags that have not been heard since they were blanked have not changed."""
        for column in self._blanked & self._latest.keys():
            self._aligner.add(column, max(time, self._blanked_at), self._latest[column].reading)
        self._blanked, self._restore_at = set(), math.inf

    def _note_lateness(self, late: bool) -> None:
        self._late.append(late)
        if late and sum(self._late) >= _LATE_BATCHES_FOR_A_NOTICE:
            self._report.late()
