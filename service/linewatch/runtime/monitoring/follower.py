"""The monitor as the service runs it: restored, stepped in batches and checkpointed. It all blocks, in one thread."""

import logging
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from linewatch.errors import StateError
from linewatch.monitor.results import AlarmEvent, Scan, ScanResult
from linewatch.physics.state import NetworkState
from linewatch.runtime.keeping.recovery import Saved
from linewatch.site.model import Site
from linewatch.storage.journal.changes import Checkpoint
from linewatch.times import MINUTE, iso

if TYPE_CHECKING:
    from linewatch.monitor.monitor import Monitor

LONGEST_BATCH = 0.2  # seconds of work before results are handed over
CHECKPOINT_INTERVAL = 10 * MINUTE  # of the line's time
MOST_WORK_TO_REDO = 1.0  # seconds of stepping that a restart may have to repeat
FAILURES_BEFORE_STARTING_AFRESH = 3

log = logging.getLogger("linewatch.monitor")


@dataclass
class Progress:
    results: list[ScanResult] = field(default_factory=list)  # one for each scan stepped
    checkpoint: Checkpoint | None = None
    failure: str | None = None  # why the last of these scans has no result
    started_afresh: bool = False  # what was learnt and the open alarms are gone
    site_changed: bool = False
    seconds: float = 0.0


class Follower:
    _monitor: "Monitor"

    def __init__(self, site: Site) -> None:
        self._site = site
        self._time: float | None = None
        self._checkpoint: Checkpoint | None = None
        self._checkpointed_at = -math.inf
        self._saving_took = 0.0
        self._work_since_checkpoint = 0.0
        self._failures = 0

    def resume(self, saved: Saved) -> Progress:
        """Brings the monitor to where the journal ends. The results are those of the scans stepped again."""
        progress = Progress()
        last = saved.last_scan(self._site)
        self._checkpoint = next((each for each in saved.checkpoints if self._restore(each)), None)
        if self._checkpoint is None:
            self._start_afresh()
            progress.started_afresh = last is not None
        else:
            progress.site_changed = self._monitor.site_changed
            for scan in saved.scans:
                if scan.time > self._time_of_checkpoint() and self._falls_on_a_scan(scan.time):
                    self._step(scan, progress)
        self._time = None if last is None else last.time
        if progress.results or progress.site_changed or progress.started_afresh:
            progress.checkpoint = self.checkpoint()
        return progress

    def step(self, scans: Sequence[Scan]) -> Progress:
        """Steps through as many as there is time for, and stops at an alarm so that it goes out at once."""
        progress, began = Progress(), time.monotonic()
        eventful = False
        for scan in scans:
            self._step(scan, progress)
            eventful = any(_begins_or_ends(event) for event in progress.results[-1].alarms)
            progress.seconds = time.monotonic() - began
            if eventful or progress.failure or progress.seconds > LONGEST_BATCH:
                break
        self._work_since_checkpoint += progress.seconds
        # With a checkpoint at each such alarm, the book and a restored monitor agree even if the site has changed.
        if not progress.failure and (eventful or self._checkpoint_due()):
            progress.checkpoint = self.checkpoint()
        return progress

    def checkpoint(self) -> Checkpoint | None:
        if self._time is None:
            return None
        began = time.monotonic()
        self._checkpoint = Checkpoint(self._time, self._monitor.save())
        self._checkpointed_at = time.monotonic()
        self._saving_took = self._checkpointed_at - began
        self._work_since_checkpoint, self._failures = 0.0, 0
        return self._checkpoint

    def network_state(self) -> tuple[float, NetworkState] | None:
        state = self._monitor.network_state()
        return None if state is None or self._time is None else (self._time, state)

    def _step(self, scan: Scan, progress: Progress) -> None:
        """A fault in the monitor costs one scan. Otherwise the same scan would end the service at every start."""
        self._time = scan.time
        try:
            progress.results.append(self._monitor.step(scan))
        except Exception as error:
            log.exception("The monitor failed at the scan of %s.", iso(scan.time))
            progress.results.append(ScanResult(scan.time))
            progress.failure = type(error).__name__
            self._failures += 1
            hopeless = self._failures >= FAILURES_BEFORE_STARTING_AFRESH
            if hopeless or self._checkpoint is None or not self._restore(self._checkpoint):
                progress.started_afresh = self._checkpoint is not None
                self._start_afresh()
            self._checkpointed_at = -math.inf

    def _checkpoint_due(self) -> bool:
        """Saving a large site takes long, so it may never be more than a twentieth of the work."""
        if self._checkpoint is None or self._failures or self._time is None:
            return True
        if self._work_since_checkpoint > max(MOST_WORK_TO_REDO, 20 * self._saving_took):
            return True
        old = self._time - self._checkpoint.time >= CHECKPOINT_INTERVAL
        return old and time.monotonic() - self._checkpointed_at > max(5.0, 20 * self._saving_took)

    def _restore(self, checkpoint: Checkpoint) -> bool:
        from linewatch.monitor.monitor import Monitor

        try:
            self._monitor = Monitor.restore(self._site, checkpoint.data)
        except StateError as error:
            log.error("The checkpoint of %s cannot be used: %s", iso(checkpoint.time), error)
            return False
        return True

    def _start_afresh(self) -> None:
        from linewatch.monitor.monitor import Monitor

        self._monitor, self._checkpoint = Monitor(self._site), None

    def _time_of_checkpoint(self) -> float:
        return -math.inf if self._checkpoint is None else self._checkpoint.time

    def _falls_on_a_scan(self, moment: float) -> bool:
        """Not every one does, if the site's scan has been changed."""
        return abs(math.remainder(moment, self._site.scan)) < 1e-3


def _begins_or_ends(event: AlarmEvent) -> bool:
    return event.event != "updated"
