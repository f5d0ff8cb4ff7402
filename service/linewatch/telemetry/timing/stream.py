"""One server's samples on their way into the aligner: what is missing from them, and how far they are complete."""

import math
from collections import deque
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from linewatch.telemetry.alignment.holes import HoleFinder
from linewatch.telemetry.alignment.streaming import Aligner
from linewatch.telemetry.notices import Reporter
from linewatch.telemetry.timing.batches import NEAR_MS, Batch, Sample
from linewatch.telemetry.timing.blanks import Blanks
from linewatch.telemetry.timing.clock import SourceClock, leap_of
from linewatch.telemetry.timing.gaps import Gap, find_gap
from linewatch.telemetry.timing.start import find_start
from linewatch.times import HOUR, MINUTE

_QUIET_BEFORE_GOING_BY_THE_CLOCK = 2.0
_JITTER_MS = 6000
_NO_HISTORY = "its history has none"
_LATE_BATCHES_FOR_A_NOTICE = 20  # of the last hundred that had changes


@dataclass(frozen=True)
class Rules:
    scan_ms: int
    lateness: float
    longest_silence: float | None = None
    by_our_clock: bool = False  # set where several servers must agree on the time


class Stream:
    def __init__(
        self, columns: Collection[int], aligner: Aligner, rules: Rules, report: Reporter, offset: int = 0
    ) -> None:
        self.clock: SourceClock | None = None
        self.start = 0  # of its time, once it has a clock
        self.complete_through: int | None = None  # no sample up to this time is still expected
        self.heard_at: float | None = None  # when there was last news, by the monotonic clock
        self.silent = False
        self._columns, self._aligner, self._rules, self._report, self._offset = columns, aligner, rules, report, offset
        self._tags, self._holes = Blanks(aligner), HoleFinder(rules.scan_ms)
        self._before_start: list[Batch] = []
        self._marks: deque[tuple[float, int]] = deque()  # when each frontier was reached
        self._initial_stamps: dict[int, int] = {}
        self._vouched = -math.inf  # by the wall clock, with no sample to show for it
        self._late: deque[bool] = deque(maxlen=100)
        self._cut_off = False

    @property
    def offset(self) -> int:
        return self._offset if self.clock is None else self.clock.offset

    @property
    def has_past(self) -> bool:
        """Whether it has seen how often samples come."""
        return self._holes.has_begun

    @property
    def longest_silence(self) -> float:
        if self._rules.longest_silence is not None:
            return self._rules.longest_silence
        if self.clock is None or not self.clock.pace.known:
            return max(MINUTE, 3 * self._rules.scan_ms / 1000)
        if self._holes.regular or not self.clock.pace.live:
            return max(MINUTE, 10 * self.clock.pace.usual_pause)
        return HOUR

    def resume(self, through: int) -> None:
        """Follows on from an earlier run."""
        self.clock = SourceClock(through, self._rules.scan_ms, self._rules.lateness, self._report, self._offset)
        self.start, self.complete_through = through + 1, through

    def begin_at(self, stamp: int) -> None:
        self.resume(stamp + self._offset - 1)

    def reconnect(self, missing: Collection[int] = ()) -> None:
        """`missing` are the tags that the server does not give."""
        self._marks.clear()
        self._before_start.clear()
        if self.clock is not None:
            self.clock.reconnect()
            self._tags.blank(missing, self.clock.frontier + 1)
            for column in missing:
                self._tags.latest.pop(column, None)

    def leave_behind(self, through: int) -> None:
        """Scans up to this time are closing. If they go beyond this server's samples, they must not hold its values."""
        if self.clock is not None and self.complete_through is not None and through > self.complete_through:
            if through > self.clock.frontier:
                self._cut_off_after(self.clock.frontier)
            self._complete(through)

    def gap_before(self, batch: Batch) -> Gap | None:
        """What history should be asked for before the batch is taken."""
        clock, through = self.clock, self.complete_through
        if clock is None or through is None or not (batch.initial or batch.lost):
            return None
        if not clock.pace.known:
            clock.reconsider_offset(batch)
        firsts = [sample for sample in batch.initial if self._initial_stamps.get(sample.column) != sample.time]
        firsts += [sample for sample in batch.changes if batch.lost.get(sample.column) == sample.time]
        return find_gap(firsts, batch, clock, through, len(self._columns))

    def fill(self, gap: Gap, samples: list[Sample]) -> None:
        """Takes a stretch of history, in order and on the clock's time."""
        if samples:
            self._recall(gap, samples)
            self._complete(min(samples[-1].time, gap.end - 1, gap.live_from - 1))

    def leave_unfilled(self, gap: Gap, columns: Iterable[int], cause: str) -> None:
        """Marks what history does not have, unless no sample need have been missed in so short a time."""
        missed = {}
        for column in columns:
            start, end = gap.spans[column]
            if end - start > self._holes.usual_pause_ms:
                missed[column] = start, end
                self._aligner.add(column, start + 1, math.nan)
            if first := gap.firsts.get(column):
                self._tags.add(first)
        if missed:
            self._report.gap(Gap(missed).start, Gap(missed).end, len(missed), cause)

    def end_gap(self, gap: Gap, batch: Batch) -> None:
        self._recall(gap, sorted(gap.firsts.values()))
        self._tags.restore(gap.end)
        self.heard_at = batch.received

    def take(self, batch: Batch) -> None:
        if self.heard_at is None or (batch.changes and self.clock is None):
            self.heard_at = batch.received
        if self.clock is None:
            self._begin(batch)
        else:
            self._take(self.clock, batch)
        self.silent = batch.received - self.heard_at > self.longest_silence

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
        self.begin_at(start)
        batches, self._before_start = self._before_start, []
        for each in batches:
            self.take(each)

    def _take(self, clock: SourceClock, batch: Batch) -> None:
        before, jumps, late = clock.frontier, clock.jumps, self._aligner.late
        samples = clock.take(batch)
        following = next((sample.time for sample in samples if sample.time > before), before)
        if clock.jumps > jumps and following - before > self._holes.usual_pause_ms + _JITTER_MS:
            self._cut_off_after(before)
        self._place(samples)
        self._initial_stamps |= {column: time for time, column, _ in batch.initial}
        if batch.initial or (self._cut_off and clock.frontier > before):
            self._tags.restore(None if batch.initial else clock.frontier)
            self._cut_off = False
        if batch.changes:
            self._note_lateness(self._aligner.late > late)
            if clock.repeating is None and (clock.frontier > before or clock.pace.live):
                self.heard_at = batch.received
        self._follow_the_wall_clock(clock, batch)

        if not self._marks or clock.frontier > self._marks[-1][1]:
            self._marks.append((batch.received, clock.frontier))
        while self._marks and self._marks[0][0] + self._rules.lateness <= batch.asked:
            self._complete(self._marks.popleft()[1])

    def _follow_the_wall_clock(self, clock: SourceClock, batch: Batch) -> None:
        """A value that does not change is not sent, so on a live server time passes without samples."""
        quiet = batch.received - (batch.received if self.heard_at is None else self.heard_at)
        present = batch.server_clock + clock.offset
        recent = -NEAR_MS <= present - clock.frontier <= max(self._rules.longest_silence or 0, HOUR) * 1000
        if not clock.pace.known and recent and quiet >= _QUIET_BEFORE_GOING_BY_THE_CLOCK:
            clock.pace.observe(present, batch.received, current=True)
        if clock.pace.live and not clock.in_doubt and clock.repeating is None:
            if quiet > self.longest_silence:
                self._cut_off_after(clock.frontier)
            else:
                self._vouched = vouched = clock.pace.assured(batch.received)
                clock.pass_to(vouched)

    def _recall(self, gap: Gap, samples: list[Sample]) -> None:
        assert self.clock is not None
        if samples and not self.has_past and samples[0].time > gap.start + 2 * self._rules.scan_ms:
            # History that begins within the gap, as after a restart of the server, says nothing of the time before.
            self.leave_unfilled(Gap(dict.fromkeys(gap.spans, (gap.start, samples[0].time))), gap.spans, _NO_HISTORY)
        self.clock.recall(samples)
        self._place(samples, away=True)

    def _place(self, samples: list[Sample], away: bool = False) -> None:
        tags, moment = self._tags, None
        for sample in samples:
            if sample.time != moment:
                moment = sample.time
                self._look_for_a_hole(moment, away)
            tags.add(sample)
        if moment is not None and moment >= tags.restore_at:
            tags.restore(moment)

    def _look_for_a_hole(self, time: int, away: bool) -> None:
        tags = self._tags
        if time > tags.restore_at:
            tags.restore(round(tags.restore_at))
        hole = self._holes.passing(time, away=away)
        if hole is None or time <= self._vouched + _JITTER_MS + self._rules.scan_ms:
            return
        if hole.end > (self._aligner.next_scan_ms or hole.start):
            start = round(max(hole.start, self._vouched + 1))
            if any(sample.good for sample in tags.latest.values()):
                self._report.gap(start, time, len(self._columns), _NO_HISTORY if away else "it sent none")
            tags.blank(self._columns, start, hole.restored)

    def _cut_off_after(self, time: int) -> None:
        if not self._cut_off:
            self._cut_off = True
            self._tags.blank(self._columns, time + 1)

    def _complete(self, time: int) -> None:
        self.complete_through = time if self.complete_through is None else max(time, self.complete_through)

    def _note_lateness(self, late: bool) -> None:
        self._late.append(late)
        if late and sum(self._late) >= _LATE_BATCHES_FOR_A_NOTICE:
            self._report.late()
