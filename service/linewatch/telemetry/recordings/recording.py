"""A site's history, read and converted to SI."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from linewatch.arrays import Floats
from linewatch.monitor.results import Scan
from linewatch.site.model import Site
from linewatch.telemetry.alignment import align

_SAMPLES_PER_BATCH = 100_000


@dataclass(frozen=True, slots=True)
class Series:
    """One tag's readings at rising times. NaN is a bad or missing reading."""

    times: Floats
    values: Floats


@dataclass(frozen=True)
class Recording:
    """`series` follows `Site.instruments`, and is empty for a tag that the files lack.

    `warnings` are doubts that can make results wrong, and `notes` say what was set aside or assumed. Show both.
    """

    site: Site
    series: tuple[Series, ...]
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def start(self) -> float:
        return min(float(each.times[0]) for each in self.series if len(each.times))

    @property
    def end(self) -> float:
        return max(float(each.times[-1]) for each in self.series if len(each.times))

    def scans(self, start: float | None = None, end: float | None = None) -> Iterator[Scan]:
        """The scans that the live service would make of these samples, from `start` to `end` inclusive."""
        times, values = [each.times for each in self.series], [each.values for each in self.series]
        return align(times, values, self.site.scan, start, end)

    def samples(self) -> Iterator[tuple[float, int, float]]:
        """Every reading in time order, as (time, position in `Site.instruments`, value)."""
        stride = max(_SAMPLES_PER_BATCH // len(self.series), 100)
        done = [0] * len(self.series)
        while True:
            rest = [each.times[at : at + stride] for each, at in zip(self.series, done, strict=True)]
            if not any(map(len, rest)):
                return
            until = min((times[-1] for times in rest if len(times) == stride), default=np.inf)
            counts = [int(np.searchsorted(times, until, "right")) for times in rest]
            times = np.concatenate([times[:count] for times, count in zip(rest, counts, strict=True)])
            spans = zip(self.series, done, counts, strict=True)
            values = np.concatenate([each.values[at : at + count] for each, at, count in spans])
            columns = np.repeat(np.arange(len(counts)), counts)
            order = np.argsort(times, kind="stable")
            yield from zip(times[order].tolist(), columns[order].tolist(), values[order].tolist(), strict=True)
            done = [at + count for at, count in zip(done, counts, strict=True)]
