"""All the leaks tried at one place and time. Each meets its own copy of the monitor, as it stood at that time."""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from linewatch.monitor.monitor import Monitor
from linewatch.monitor.results import LEAK_KINDS, AlarmEvent, Scan
from linewatch.physics.network import Place
from linewatch.site.model import Site
from linewatch.studies.assessment.history import Window
from linewatch.studies.assessment.neighbours import nearest_instruments
from linewatch.studies.assessment.overlay import Overlay
from linewatch.studies.assessment.plan import SETTLING, Plan
from linewatch.studies.assessment.results import Loss, Placing, Threshold, Trial
from linewatch.times import HOUR, MINUTE

# The search for the smallest leak caught keeps between these shares of the usual flow, and ends within 9 %.
_SMALLEST, _FIRST_GUESS, _LARGEST = 1e-4, 0.2, 4.0
_BISECTIONS = 2


@dataclass(frozen=True)
class Task:
    site: Site
    plan: Plan
    wait: float
    window: Window
    sampled: NDArray[np.bool_]
    place: Place


def run_task(task: Task) -> tuple[list[Trial], list[Threshold]]:
    bench = _Bench(task)
    trials = [bench.trial(size) for size in task.plan.sizes]
    for loss, tag in nearest_instruments(task.site, task.place).items():
        trials.append(bench.trial(task.plan.typical_size, loss, tag))
    claims = {10 * MINUTE: bench.claim.leak_10min_kg_s, HOUR: bench.claim.leak_60min_kg_s}
    followed = min(task.wait, task.window.scans[-1].time - task.window.time)
    return trials, [bench.threshold(within, live) for within, live in claims.items() if within <= followed]


class _Bench:
    def __init__(self, task: Task) -> None:
        self._task, window = task, task.window
        self._monitor = Monitor.restore(task.site, window.monitor)
        self.claim = window.sensitivity[task.place.id]
        usual_flows = {pipe: each.usual_flow_kg_s for pipe, each in window.sensitivity.items()}
        times = [scan.time for scan in window.scans]
        self._overlay = Overlay(task.site, window.states, usual_flows, times, task.place)
        # A pipe that never carries gas has no flow of its own to take a share of.
        self._usual_flow = self.claim.usual_flow_kg_s or max(usual_flows.values()) or 1.0

    def trial(self, size: float, loss: Loss | None = None, lost: str | None = None) -> Trial:
        task, rate = self._task, size / 100 * self._usual_flow
        first = last = None
        elapsed, until = 0.0, task.wait
        for elapsed, alarms in self._play(rate, lost):
            if elapsed > until:
                break
            for alarm in alarms:
                if first is None:
                    first, until = alarm, elapsed + SETTLING
                if alarm.id == first.id:
                    last = alarm
        return Trial(
            onset=task.window.time,
            pipe=task.place.id,
            position_m=task.place.at,
            size_percent=size,
            rate_kg_s=rate,
            packing_kg_s=task.window.packing,
            loss=loss,
            lost_instrument=lost,
            cut_short=elapsed < min(until, task.window.scans[-1].time - task.window.time),
            time_to_alarm_s=first and first.time - task.window.time,
            kind=last and last.kind,
            placing=last
            and Placing(last.pipe, last.position_m, last.position_low_m, last.position_high_m, last.rate_kg_s),
        )

    def threshold(self, within: float, live: float | None) -> Threshold:
        place, usual = self._task.place, self._usual_flow
        found = self._smallest_caught(within, min(max(live or _FIRST_GUESS * usual, _SMALLEST * usual), usual))
        return Threshold(self._task.window.time, place.id, place.at, within, usual, found, live)

    def _smallest_caught(self, within: float, rate: float) -> float | None:
        """Doubles or halves `rate` until one leak is caught and another missed, and then closes in."""
        missed, caught = 0.0, math.inf
        while not missed or caught == math.inf:
            if rate > _LARGEST * self._usual_flow:
                return None
            if rate < _SMALLEST * self._usual_flow:
                return caught
            missed, caught, rate = (missed, rate, rate / 2) if self._caught(rate, within) else (rate, caught, rate * 2)
        for _ in range(_BISECTIONS):
            rate = math.sqrt(missed * caught)
            missed, caught = (missed, rate) if self._caught(rate, within) else (rate, caught)
        return math.sqrt(missed * caught)

    def _caught(self, rate: float, within: float) -> bool:
        for elapsed, alarms in self._play(rate):
            if alarms or elapsed >= within:
                return bool(alarms) and elapsed <= within
        return False

    def _play(self, rate: float, lost: str | None = None) -> Iterator[tuple[float, list[AlarmEvent]]]:
        """The time since the leak opened, and the leak alarms' events, for each scan."""
        task, monitor = self._task, copy.deepcopy(self._monitor)
        shown = np.zeros(len(task.site.instruments))
        for scan, sampled, change in zip(task.window.scans, task.sampled, self._overlay.changes(rate), strict=False):
            np.copyto(shown, change, where=sampled)
            values = scan.values + shown
            if lost is not None:
                values[task.site.columns[lost]] = math.nan
            alarms = monitor.step(Scan(scan.time, values)).alarms
            yield scan.time - task.window.time, [alarm for alarm in alarms if alarm.kind in LEAK_KINDS]
