"""Alarms for pressure limits that the look-ahead says will soon be passed."""

from collections.abc import Iterable
from dataclasses import replace

from linewatch.monitor.results import AlarmEvent
from linewatch.site.model import Site
from linewatch.studies.outlook.results import EARLY_ALARM_KINDS, LimitForecast, LookAhead
from linewatch.studies.wording import forecast_text
from linewatch.times import MINUTE, iso

_CLEARS_AT = 1.5  # times the warning time
_UPDATE_INTERVAL = 10 * MINUTE


def early_alarms(site: Site, look_ahead: LookAhead, active: Iterable[AlarmEvent]) -> tuple[AlarmEvent, ...]:
    """The changes to make, given the latest event of each alarm that has not cleared."""
    rules, time = site.alarms, look_ahead.time
    standing = {(alarm.kind, alarm.element): alarm for alarm in active if alarm.kind in EARLY_ALARM_KINDS}
    events = []
    for kind, limits in (("survival", look_ahead.survival), ("overpressure", look_ahead.overpressure)):
        for limit in limits:
            alarm = standing.get((kind, limit.element))
            if limit.seconds is None or limit.seconds >= rules.early_warning * _CLEARS_AT:
                continue
            if alarm is not None:
                del standing[kind, limit.element]
                if time - alarm.time >= _UPDATE_INTERVAL:
                    events.append(_event(kind, limit, time, alarm.id, "updated"))
            # A limit already passed has the monitor's own alarm. One barely grazed may be no more than meter error.
            elif (
                0 < limit.seconds < rules.early_warning
                and abs(limit.worst_pa - limit.limit_pa) > rules.pressure_deadband
            ):
                stamp = iso(round(time)).replace("-", "").replace(":", "")
                events.append(_event(kind, limit, time, f"{kind}-{limit.element}-{stamp}", "raised"))
    if look_ahead.times[-1] - time >= min(rules.early_warning, rules.look_ahead) - 1:
        for alarm in standing.values():
            message = f"{alarm.element} is no longer forecast to pass its pressure limit soon."
            events.append(replace(alarm, time=time, event="cleared", message=message, operator=None, comment=None))
    return tuple(events)


def _event(kind: str, limit: LimitForecast, time: float, alarm_id: str, event: str) -> AlarmEvent:
    passing, mend = {
        "survival": ("below its minimum", "raise the supply or cut deliveries"),
        "overpressure": ("above its maximum", "cut the supply or raise deliveries"),
    }[kind]
    if limit.seconds:
        message = f"{limit.element} will be {passing} pressure in {forecast_text(limit.seconds)} if present flows hold"
    else:
        message = f"{limit.element} is now {passing} pressure"
    return AlarmEvent(time, alarm_id, kind, event, "medium", f"{message}: {mend}.", element=limit.element)
