"""Where a source's time begins, when there is no earlier scan to follow.

The values that tags have at subscription say little. They may be days old on a server that reports by exception,
and a player of recordings may have stamped them when it started. The first changes say more.
"""

from collections.abc import Sequence
from statistics import median_low

from linewatch.telemetry.timing.batches import NEAR_MS, Batch, not_ahead
from linewatch.times import DAY, HOUR

_WAIT_FOR_MOST_TAGS = 2.0
_WAIT_FOR_ANY_CHANGE = 5.0


def find_start(batches: Sequence[Batch], leap_ms: int) -> int | None:
    """The time of the first scan's samples, or None while the batches so far leave it open."""
    server_clock = batches[-1].server_clock
    waited = batches[-1].received - batches[0].received
    initial = {sample.column: sample.time for batch in batches for sample in batch.initial}
    changed = {sample.column: sample.time for batch in batches[::-1] for sample in batch.changes[::-1]}
    credible = set(not_ahead((initial | changed).values(), server_clock))
    firsts = [time for time in changed.values() if time in credible]

    if firsts and (len(firsts) > len(initial) / 2 or waited >= _WAIT_FOR_MOST_TAGS):
        first = median_low(firsts)
        allowance = leap_ms if abs(first - server_clock) <= NEAR_MS else DAY * 1000
        return max((time for time in initial.values() if first - allowance <= time <= first), default=first)
    if waited >= _WAIT_FOR_ANY_CHANGE:
        good = (sample.time for batch in batches for sample in batch.initial if sample.good)
        newest = max((time for time in good if time <= server_clock + NEAR_MS), default=0)
        if server_clock - newest <= HOUR * 1000:
            return newest if 0 <= server_clock - newest <= NEAR_MS else server_clock
    return None
