"""The few figures that say how the line and the service are."""

import time

from linewatch.alarms.records import Record
from linewatch.console.backend import Backend, Latest
from linewatch.console.verdict import is_stale, judge
from linewatch.monitor.results import TOTAL
from linewatch.times import iso


def scan_time(latest: Latest) -> str | None:
    return iso(latest.scan.time) if latest.scan else None


def describe_status(backend: Backend) -> Record:
    status, latest = backend.status(), backend.latest()
    stale = is_stale(status, latest, backend.site.scan)
    return {
        "time": scan_time(latest),
        "verdict": judge(latest, backend.alarms(), stale),
        "stale": stale,
        "scan_age_s": status.scan_age,
        "lag_s": latest.scan and time.time() - latest.scan.time,
        "failure": status.failure,
        "unready": status.unready,
        "links": status.links,
        "inventory": next((each for each in latest.inventory if each.element == TOTAL), None),
        "blind_pipes": [each.pipe for each in latest.sensitivity if each.blind],
        "unhealthy_instruments": len(latest.health),
    }
