"""Readings in the order of their file, until their times can be settled."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import tzinfo

import numpy as np
from numpy.typing import NDArray

from linewatch.arrays import Floats, Ints
from linewatch.telemetry.alignment.samples import as_milliseconds
from linewatch.telemetry.recordings.clocks.stamps import Stamps


@dataclass(frozen=True)
class Label:
    name: str  # as the file has it
    tag: str
    unit: str  # as the file has it, if it does


@dataclass
class Column:
    """One tag's readings from one table, in the file's order. The columns of a wide table share their `times`."""

    label: Label
    place: str
    times: Ints  # milliseconds since 1970
    values: Floats  # NaN where bad, or one of the stand-ins in `numbers`
    by_exception: bool


@dataclass
class Batch:
    """Has an array of `values` for each label of its track, or else one array and each row's label in `owners`."""

    stamps: Stamps
    values: list[Floats]
    owners: NDArray[np.uint16] | None = None


@dataclass
class Track:
    """The readings of a table that share a column of time."""

    place: str
    zone: tzinfo
    by_exception: bool
    labels: list[Label] = field(default_factory=list)
    batches: list[Batch] = field(default_factory=list)

    def drain(self) -> Iterator[Column]:
        """Once the clocks are in UTC. Rows whose time is NaN are left out. Memory is given back as it goes."""
        batches, self.batches = self.batches, []
        if not batches:
            return
        for batch in batches:
            if not (timed := ~np.isnan(batch.stamps.clock)).all():
                batch.stamps.clock, batch.values = batch.stamps.clock[timed], [each[timed] for each in batch.values]
                batch.owners = None if batch.owners is None else batch.owners[timed]
        parts = _by_column(batches) if batches[0].owners is None else _by_owner(batches, len(self.labels))
        for label, (times, values) in zip(self.labels, parts, strict=True):
            if len(times):
                yield Column(label, self.place, times, values, self.by_exception)


def _by_column(batches: list[Batch]) -> Iterator[tuple[Ints, Floats]]:
    times = np.concatenate([as_milliseconds(batch.stamps.clock) for batch in batches])
    while batches[0].values:
        yield times, np.concatenate([batch.values.pop(0) for batch in batches])


def _by_owner(batches: list[Batch], count: int) -> Iterator[tuple[Ints, Floats]]:
    sizes = np.zeros(count, np.int64)
    for batch in batches:
        assert batch.owners is not None
        sizes += np.bincount(batch.owners, minlength=count)
    times, values = [np.empty(size, np.int64) for size in sizes], [np.empty(size) for size in sizes]
    while batches:  # from the end, where the memory can be returned
        batch = batches.pop()
        assert batch.owners is not None
        order, counts = np.argsort(batch.owners, kind="stable"), np.bincount(batch.owners)
        stamps, ends = as_milliseconds(batch.stamps.clock), np.cumsum(counts)
        for owner in np.flatnonzero(counts).tolist():
            rows = order[ends[owner] - counts[owner] : ends[owner]]
            into = slice(sizes[owner] - len(rows), sizes[owner])
            times[owner][into], values[owner][into] = stamps[rows], batch.values[0][rows]
            sizes[owner] -= len(rows)
    for owner in range(count):
        if owner and np.array_equal(times[owner], times[owner - 1]):
            times[owner] = times[owner - 1]
    yield from zip(times, values, strict=True)
