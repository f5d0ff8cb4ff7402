"""The answer to a controller's first question: is the line tight?"""

from collections.abc import Sequence
from typing import Literal

from linewatch.alarms.states import Alarm
from linewatch.console.backend import Latest, Status

Verdict = Literal["rupture", "leak", "stale", "starting", "blind", "imbalance", "leak_ended", "partly_blind", "tight"]


def stale_after(scan: float) -> float:
    """Wall-clock seconds without a new scan, after which what is shown is old."""
    return 2 * scan + 10


def is_stale(status: Status, latest: Latest, scan: float) -> bool:
    if status.scan_age is None:
        return latest.scan is not None  # from before a restart
    sources = [link.up for link in status.links if link.role == "source"]
    cut_off = bool(sources) and not any(sources)
    return cut_off or status.failure is not None or status.scan_age > stale_after(scan)


def judge(latest: Latest, alarms: Sequence[Alarm], stale: bool) -> Verdict:
    """The gravest thing that is true. Shelving silences an alarm, but never makes the line tight."""
    active = {alarm.kind for alarm in alarms if alarm.standing.active}
    blind = [pipe.blind for pipe in latest.sensitivity]
    findings: dict[Verdict, bool] = {
        "rupture": "rupture" in active,
        "leak": "leak" in active,
        "stale": stale,
        "starting": not blind,
        "blind": all(blind),
        "imbalance": "imbalance" in active,
        "leak_ended": any(alarm.kind in ("leak", "rupture") and alarm.standing.needs_attention for alarm in alarms),
        "partly_blind": any(blind) or "blind" in active,
    }
    return next((verdict for verdict, holds in findings.items() if holds), "tight")
