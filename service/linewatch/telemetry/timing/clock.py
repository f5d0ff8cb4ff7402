"""One server's time, which only moves forwards, whatever its stamps do.

A sample is a stray if it is stamped far ahead of the others, or well before its tag's last one. Strays are held until
it is clear whether most tags agree with them, so that time has leapt or the source's clock has been set, or whether
the others carry on, so that the stamps were wrong.
"""

import math
from collections.abc import Iterable
from statistics import median_low
from typing import NamedTuple

from linewatch.telemetry.notices import Reporter
from linewatch.telemetry.timing.batches import NEAR_MS, Batch, Sample
from linewatch.telemetry.timing.pace import Pace
from linewatch.times import DAY, HOUR, MINUTE

_ACTIVE_FOR_MS = round(HOUR * 1000)  # a tag heard this lately has a say
_LIVE_LATELY_MS = round(DAY * 1000)


class _Stray(NamedTuple):
    sample: Sample
    ahead: bool
    received: float
    before: int  # the time of its tag's last sample in good order


def leap_of(scan_ms: int) -> int:
    """The longest step of the newest stamp that one tag's word is enough for."""
    return max(round(2 * MINUTE * 1000), 3 * scan_ms)


class SourceClock:
    def __init__(self, start: int, scan_ms: int, report: Reporter, offset: int = 0) -> None:
        self.frontier = start  # the newest time that is believed
        self.offset = offset  # added to the source's stamps
        self.jumps = 0
        self.pace = Pace()
        self.repeating: int | None = None  # how far a server has got that has gone back to its past
        self.astray: set[int] = set()  # columns whose stamps are not believed
        self._start = self._heard = start
        self._report = report
        self._leap, self._slack = leap_of(scan_ms), max(5000, scan_ms)
        self._newest: dict[int, int] = {}
        self._strays: dict[int, list[_Stray]] = {}
        self._advanced_at = -math.inf
        self._reconnected = True  # and nothing new has come since

    @property
    def in_doubt(self) -> bool:
        """Whether most tags are strays."""
        return self._most(self._voters(ahead=True)) or self._most(self._voters(ahead=False))

    def newest(self, column: int) -> int:
        return max(self._newest.get(column, self._start), self._start)

    def reach(self, now: float) -> float:
        """The latest time that a source in real time can have got to."""
        return self.pace.present(now) + self._slack if self.pace.steady else math.inf

    def reconnect(self) -> None:
        self._reconnected = True
        self._strays.clear()
        self.pace.interrupt()

    def reconsider_offset(self, batch: Batch) -> None:
        """An earlier run corrected the source's clock, which may have been put right since."""
        if self.offset:
            right = any(abs(sample.time - batch.wall) <= self._slack for sample in batch.initial if sample.good)
            if right and batch.wall >= self.frontier:
                self.offset = 0
            else:
                self._report.wrong_clock(self.offset)

    def pass_to(self, time: int) -> None:
        """Time has passed without a change, as the wall clock shows."""
        self.frontier = max(self.frontier, time)

    def recall(self, samples: list[Sample]) -> None:
        """Takes note of samples that need no judging."""
        for time, column, _ in samples:
            self._newest[column] = max(time, self.newest(column))
            self._heard = max(self._heard, time)
        self.pass_to(self._heard)

    def take(self, batch: Batch) -> list[Sample]:
        """The samples that can be placed now, on this clock's time and in its order."""
        changes = self._shifted(batch.changes)
        reach = self._reach_of(changes, batch)
        placed = [self._initial(sample, batch) for sample in self._shifted(batch.initial)]
        for time, column, _ in placed:
            self._newest.setdefault(column, time)
        placed += self._advance(self._sift(changes, reach, batch.received), batch)
        if self._strays:
            placed += self._judge(ahead=True, batch=batch) + self._judge(ahead=False, batch=batch)
        placed.sort(key=lambda sample: sample.time)
        return placed

    def _initial(self, sample: Sample, batch: Batch) -> Sample:
        """A value at subscription may be as old as it likes. It holds now, however new it claims to be."""
        if sample.time <= min(self.reach(batch.received), self.frontier + self._leap):
            return sample
        if sample.good and sample.time - self.offset > batch.server_clock + NEAR_MS:
            self._report.wrong_stamp(sample.column, sample.time - self.frontier)
        return sample._replace(time=self.frontier)

    def _shifted(self, samples: list[Sample]) -> list[Sample]:
        return _moved(samples, self.offset) if self.offset else samples

    def _reach_of(self, samples: list[Sample], batch: Batch) -> float:
        if self.pace.steady:
            return self.reach(batch.received)
        reach, present = self.frontier + self._leap, batch.server_clock + self.offset + self._slack
        if (self.pace.live or not self.pace.known) and present - self.frontier <= _LIVE_LATELY_MS:
            reach = max(reach, present)
        for time in sorted({sample.time for sample in samples if sample.column not in self.astray}):
            if time > reach:
                break
            reach = max(reach, time + self._leap)
        return reach

    def _sift(self, samples: list[Sample], reach: float, now: float) -> list[Sample]:
        placed = []
        for sample in samples:
            time, column, _ = sample
            newest = self.newest(column)
            if newest - self._slack <= time <= reach:
                if time > newest:
                    self._newest[column] = time
                    self.astray.discard(column)
                    if column in self._strays:
                        placed += self._dismiss(self._strays.pop(column), lasting=False)
                placed.append(sample)
                continue
            stray = _Stray(sample, time > reach, now, newest)
            if column in self.astray:
                placed.append(self._restamped(stray))
                continue
            self._strays.setdefault(column, []).append(stray)
            if self._newest.get(column, time) <= time <= reach:  # from before the start, yet the tag's latest
                placed.append(sample)
        return placed

    def _advance(self, placed: list[Sample], batch: Batch) -> list[Sample]:
        newest = max((time for time, column, _ in placed if self._newest.get(column) == time), default=self._heard)
        if newest > self._heard:
            self._heard = newest
            self.pass_to(newest)
            self.pace.observe(newest, batch.received, batch.is_current(newest, self.offset))
            self._advanced_at, self._reconnected, self.repeating = batch.received, False, None
        return placed

    def _voters(self, ahead: bool) -> dict[int, list[_Stray]]:
        """A bad status has no say: servers often stamp one by their own clock."""
        voters = {
            column: [stray for stray in strays if stray.ahead == ahead and stray.sample.good]
            for column, strays in self._strays.items()
        }
        return {column: strays for column, strays in voters.items() if strays}

    def _most(self, voters: Iterable[int]) -> bool:
        if not (voters := set(voters)):
            return False
        active = {column for column, time in self._newest.items() if time >= self.frontier - _ACTIVE_FOR_MS}
        return len(voters) > len((active | voters) - self.astray) / 2

    def _judge(self, ahead: bool, batch: Batch) -> list[Sample]:
        now, voters = batch.received, self._voters(ahead)
        patience = max(1.0, 2.5 * self.pace.usual_pause)
        if voters:
            since = min(strays[0].received for strays in voters.values())
            lasting = max(strays[-1].received for strays in voters.values()) - since >= patience
            alone = self._advanced_at <= since
            if ahead and (self._most(voters) or (alone and lasting and not self.pace.steady)):
                return self._leap_forwards(voters, batch)
            if not ahead and lasting and (alone or self.repeating is not None) and self._most(voters):
                return self._go_back(voters, batch)

        placed = []
        for column, strays in list(self._strays.items()):
            if strays[-1].ahead != ahead:
                continue
            first, last = strays[0].received, strays[-1].received
            if ahead:
                refuted = self._advanced_at > first or (self.pace.steady and now - first >= patience)
                lasting = refuted
            else:
                lasting = (
                    (self._advanced_at > first or self.pace.live) and last - first >= patience and len(strays) >= 3
                )
                refuted = lasting or (self._advanced_at > last and now - last >= 2 * patience)
            if refuted:
                placed += self._dismiss(self._strays.pop(column), lasting)
        return placed

    def _dismiss(self, strays: list[_Stray], lasting: bool) -> list[Sample]:
        """Strays that the other tags do not bear out. Unless it lasts, one from the past is only late or repeated."""
        column = strays[0].sample.column
        wrong = [stray for stray in strays if stray.ahead or lasting]
        if named := [stray for stray in wrong if stray.sample.good]:
            self._report.wrong_stamp(column, named[-1].sample.time - self.frontier)
            if lasting:
                self.astray.add(column)
        return [stray.sample for stray in strays if not (stray.ahead or lasting)] + list(map(self._restamped, wrong))

    def _restamped(self, stray: _Stray) -> Sample:
        """In real time a sample happened when it arrived. At any other pace there is no telling."""
        _, column, reading = stray.sample
        if self.pace.steady or self.pace.live:
            return Sample(self.pace.present(stray.received), column, reading)
        if self.pace.usual_pause >= 1.0:
            return Sample(self.frontier, column, reading)
        return Sample(stray.before + 1, column, math.nan)

    def _leap_forwards(self, voters: dict[int, list[_Stray]], batch: Batch) -> list[Sample]:
        first = median_low(strays[0].sample.time for strays in voters.values())
        if self.pace.steady:
            jump = self._lead(voters)
            # A clock that has been put right is believed, and the time that it skips is a gap.
            nearer = abs(first - self.offset - batch.wall) < abs(first - jump - batch.wall)
            return self._shift(voters, max(-self.offset, -jump) if nearer else -jump, jump, batch)
        if self.offset > 0 and abs(first - self.frontier - self.offset) <= self._leap:
            return self._shift(voters, -self.offset, self.offset, batch)
        return self._shift(voters, 0, 0, batch)

    def _go_back(self, voters: dict[int, list[_Stray]], batch: Batch) -> list[Sample]:
        if (self.pace.steady or self.pace.live) and not self._reconnected:
            jump = self._lead(voters)
        elif not self._reconnected:
            first, second = _first_two(voters)
            jump = first - self.frontier - (second - first)
        elif self._is_live(voters, batch):
            jump = self._lead(voters) if self.pace.steady else _last(voters) - batch.wall
        else:
            self._repeat(voters)
            return []
        return self._shift(voters, -jump, jump, batch)

    def _is_live(self, voters: dict[int, list[_Stray]], batch: Batch) -> bool:
        """Whether a server that has come back with stamps from the past has a wrong clock, and is no player."""
        pace = Pace()
        for stray in max(voters.values(), key=len):
            pace.observe(stray.sample.time, stray.received, current=False)
        by_its_clock = abs(_last(voters) - self.offset - batch.server_clock) <= NEAR_MS
        return pace.steady and 0 < batch.wall - self.frontier <= (math.inf if by_its_clock else _LIVE_LATELY_MS)

    def _repeat(self, voters: dict[int, list[_Stray]]) -> None:
        """A player that was started again will catch up with the last scan. Enough is kept to tell its pace."""
        self.repeating = _last(voters) - self.offset
        for column, strays in voters.items():
            self._strays[column] = list({int(stray.received): stray for stray in strays}.values())[-12:]

    def _lead(self, voters: dict[int, list[_Stray]]) -> int:
        return median_low(strays[-1].sample.time - self.pace.present(strays[-1].received) for strays in voters.values())

    def _shift(self, voters: dict[int, list[_Stray]], change: int, jump: int, batch: Batch) -> list[Sample]:
        """Takes the strays in, with the offset changed."""
        strays = [stray for held in self._strays.values() for stray in held]
        self._strays.clear()
        # Stamps that have come back to where they were are taken as they are again.
        change = -self.offset if change and abs(self.offset + change) <= self._slack else round(change, -3)
        self.offset += change
        if jump:
            self.jumps += 1
            self._report.clock_jump(jump, self.offset)
            if abs(jump + change) > self._slack:
                self.pace.forget()
        moved = _moved([stray.sample for stray in strays], change)
        reach = _last(voters) + change + self._leap
        reach = max(reach, self._reach_of(moved, batch))
        return self._advance(self._sift(moved, reach, batch.received), batch)


def _moved(samples: list[Sample], by: int) -> list[Sample]:
    return [Sample(time + by, column, reading) for time, column, reading in samples]


def _last(voters: dict[int, list[_Stray]]) -> int:
    return median_low(strays[-1].sample.time for strays in voters.values())


def _first_two(voters: dict[int, list[_Stray]]) -> tuple[int, int]:
    first, *others = sorted({stray.sample.time for strays in voters.values() for stray in strays})
    return first, others[0] if others else first + 1
